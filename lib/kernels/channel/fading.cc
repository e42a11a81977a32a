#include "kernels/channel/fading.h"

#include "kernels/channel/noise.h"

#include <array>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/fading.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{

// Moves every wave on by `cycles` of the largest shift, and sums each tap's.
void turn_waves(float* rows, float cycles, sample* taps, std::size_t count)
{
    constexpr std::size_t waves = fading::waves;
    const tag<float> floats;
    for (std::size_t tap = 0; tap < count; ++tap, rows += 3 * waves) {
        auto sum = splat_complex(sample{});
        for (std::size_t m = 0; m < waves; m += lanes<float>) {
            auto turns = hn::MulAdd(load(rows + m), splat(cycles), load(rows + 2 * waves + m));
            turns = hn::Sub(turns, hn::Round(turns));
            hn::StoreU(turns, floats, rows + 2 * waves + m);
            const auto angle = hn::Mul(turns, splat(static_cast<float>(2 * M_PI)));
            add_scaled(sum, {hn::Cos(floats, angle), hn::Sin(floats, angle)},
                       load(rows + waves + m));
        }
        taps[tap] = {hn::GetLane(hn::SumOfLanes(floats, sum.re)),
                     hn::GetLane(hn::SumOfLanes(floats, sum.im))};
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(turn_waves);

constexpr std::size_t waves = fading::waves;
constexpr std::size_t widest_knots = 8192;
constexpr std::size_t steps_per_knot = 32;
constexpr double cycles_per_knot = 0.012;           // at most
constexpr std::uint32_t fading_stream = UINT32_MAX; // the noise has the low numbers

// One angle from each equal part of a half circle, so that few waves come close to J0.
void draw_tap(precise start, double power, std::mt19937_64& engine, float* rows)
{
    const auto uniform = [&engine] { return static_cast<double>(engine() >> 11U) * 0x1p-53; };
    std::array<precise, waves> scatter;
    for (std::size_t m = 0; m < waves; ++m) {
        rows[m] = static_cast<float>(std::cos(M_PI * (static_cast<double>(m) + uniform()) / waves));
        scatter.at(m) = std::polar(1.0, 2 * M_PI * uniform());
    }
    // The scatter sums to 0, and has the power that the start's equal shares leave.
    const precise mean = std::accumulate(scatter.begin(), scatter.end(), precise{}) / double{waves};
    const double scale = std::sqrt(power * (waves - 1) / (waves * waves * (1 - std::norm(mean))));
    for (std::size_t m = 0; m < waves; ++m) {
        const precise wave = start / double{waves} + scale * (scatter.at(m) - mean);
        rows[waves + m] = static_cast<float>(std::abs(wave));
        rows[2 * waves + m] = static_cast<float>(std::arg(wave) / (2 * M_PI));
    }
}

} // namespace

fading::fading(tap_matrix start, std::size_t n_rx, std::uint64_t seed)
    : d_present(std::move(start)), d_n_rx(n_rx), d_seed(seed)
{
}

void fading::set_taps(const std::vector<sample>& taps)
{
    d_present.taps = taps;
    d_waves.clear();
    d_waves_ahead = 0;
    d_since_knot = 0;
    aim_at_next_knot();
}

void fading::set_doppler(double doppler)
{
    if (doppler == d_doppler) {
        return;
    }
    d_waves_ahead -= d_doppler * static_cast<double>(d_since_knot - d_since_knot % d_step);
    d_since_knot = 0;
    d_doppler = doppler;
    d_knot_spacing = widest_knots;
    while (d_knot_spacing > 1 && doppler * static_cast<double>(d_knot_spacing) > cycles_per_knot) {
        d_knot_spacing /= 2;
    }
    d_step = std::max<std::size_t>(1, d_knot_spacing / steps_per_knot);
    aim_at_next_knot();
}

std::size_t fading::hold() const
{
    return d_doppler > 0 ? d_step - d_since_knot % d_step : SIZE_MAX;
}

bool fading::advance(std::size_t samples)
{
    if (d_doppler == 0) {
        return false;
    }
    d_since_knot += samples;
    if (d_since_knot % d_step != 0) {
        return false;
    }
    const float share = static_cast<float>(d_since_knot) / static_cast<float>(d_knot_spacing);
    std::transform(d_last_knot.begin(), d_last_knot.end(), d_next_knot.begin(),
                   d_present.taps.begin(),
                   [share](sample last, sample next) { return last + share * (next - last); });
    if (d_since_knot == d_knot_spacing) {
        d_since_knot = 0;
        d_waves_ahead = 0;
        aim_at_next_knot();
    }
    return true;
}

// Makes the present taps a knot.
void fading::aim_at_next_knot()
{
    if (d_doppler == 0) {
        return;
    }
    if (d_waves.empty()) {
        draw_waves();
    }
    d_last_knot = d_present.taps;
    d_next_knot.resize(d_last_knot.size());
    const double cycles = d_doppler * static_cast<double>(d_knot_spacing);
    HWY_DYNAMIC_DISPATCH(turn_waves)
    (d_waves.data(), static_cast<float>(cycles - d_waves_ahead), d_next_knot.data(),
     d_next_knot.size());
    d_waves_ahead = cycles;
}

void fading::draw_waves()
{
    auto engine = seeded_engine(d_seed, fading_stream);
    const std::vector<sample>& taps = d_present.taps;
    const std::size_t length = d_present.length;
    const std::size_t pairs = d_n_rx * d_present.n_inputs;
    d_waves.resize(taps.size() * 3 * waves);
    for (std::size_t user = 0; user < taps.size(); user += pairs * length) {
        for (std::size_t first = user; first < user + length; ++first) {
            double power = 0;
            for (std::size_t pair = 0; pair < pairs; ++pair) {
                power +=
                    std::norm(precise(taps[first + pair * length])) / static_cast<double>(pairs);
            }
            for (std::size_t tap = first; tap < first + pairs * length; tap += length) {
                draw_tap(taps[tap], power, engine, &d_waves[tap * 3 * waves]);
            }
        }
    }
}

} // namespace thpofdma::kernels
#endif
