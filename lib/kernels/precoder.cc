#include "kernels/precoder.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/precoder.cc"
#include <hwy/foreach_target.h>

#include "kernels/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

constexpr std::size_t pair_size = 2 * max_lanes;
constexpr std::size_t band_bytes = std::size_t{192} * 1024;
constexpr std::size_t run_bytes = std::size_t{8} * 1024;
constexpr std::size_t cached_bytes = std::size_t{2048} * 1024;

// The hardware prefetcher loses track of this many rows.
HWY_INLINE void prefetch_block(const sample* block, std::size_t rows, std::size_t row)
{
    for (std::size_t r = 0; r < rows; ++r, block += row) {
        __builtin_prefetch(block);
        __builtin_prefetch(block + max_lanes / 2);
    }
}

// One vector of subcarriers of one OFDM symbol. `Slots` is S if known at compile time, or 0.
template <std::size_t Slots>
HWY_INLINE void precode_vector(const precoder::layout& layout,
                               const float* HWY_RESTRICT next,
                               const sample* HWY_RESTRICT data,
                               sample* HWY_RESTRICT out,
                               std::size_t row)
{
    const std::size_t slots = Slots != 0 ? Slots : layout.n_slots;
    complex_vec<float> sent[Slots != 0 ? Slots : max_antennas];

    sent[0] = load_samples(data);
    for (std::size_t s = 1; s < slots; ++s) {
        auto value = load_samples(data + s * row);
        for (std::size_t j = 0; j < s; ++j, next += pair_size) {
            subtract_product(value, load_split(next, max_lanes), sent[j]);
        }
        sent[s] = fold(value, load(next), load(next + max_lanes));
        next += pair_size;
    }
    for (std::size_t t = 0; t < layout.n_tx; ++t, next += slots * pair_size) {
        // Four short sums instead of two long ones, so that fewer multiply-adds wait on another.
        const auto weight = load_split(next, max_lanes);
        auto by_real = scaled(sent[0], weight.re);
        auto by_imaginary = scaled(sent[0], weight.im);
        for (std::size_t s = 1; s < slots; ++s) {
            add_scaled(by_real, sent[s], load(next + s * pair_size));
            add_scaled(by_imaginary, sent[s], load(next + s * pair_size + max_lanes));
        }
        store_samples({hn::Sub(by_real.re, by_imaginary.im), hn::Add(by_real.im, by_imaginary.re)},
                      out + t * row);
    }
}

// A band narrower than one block goes through padded copies.
void precode_narrow(const precoder::layout& layout, const sample* data, sample* out)
{
    const std::size_t width = layout.n_subcarriers;
    static thread_local std::array<sample, max_antennas * max_lanes> padded_data;
    static thread_local std::array<sample, max_antennas * max_lanes> padded_out;
    for (std::size_t s = 0; s < layout.n_slots; ++s) {
        std::copy_n(data + s * width, width, &padded_data[s * max_lanes]);
    }
    for (std::size_t n = 0; n < width; n += lanes<float>) {
        precode_vector<0>(layout, layout.coefficients.data() + n, &padded_data[n], &padded_out[n],
                          max_lanes);
    }
    for (std::size_t t = 0; t < layout.n_tx; ++t) {
        std::copy_n(&padded_out[t * max_lanes], width, out + t * width);
    }
}

// A band of subcarriers, whose coefficients stay in the second-level cache, goes through all the
// symbols before the next band starts. A short run of symbols shares each coefficient block.
template <std::size_t Slots>
void precode_wide(const precoder::layout& layout,
                  const sample* data,
                  std::size_t data_stride,
                  sample* out,
                  std::size_t symbols)
{
    const std::size_t width = layout.n_subcarriers;
    const std::size_t out_stride = layout.n_tx * width;
    const std::size_t band = max_lanes * (1 + band_bytes / (layout.block_size * sizeof(float)));
    const std::size_t run = 1 + run_bytes / (std::min(band, width) * layout.n_tx * sizeof(sample));
    const bool leaves_cache = symbols * out_stride * sizeof(sample) > cached_bytes;

    for (std::size_t low = 0; low < width; low += band) {
        for (std::size_t first = 0; first < symbols; first += run) {
            const std::size_t last = std::min(first + run, symbols);
            const bool prefetch = leaves_cache && last + run <= symbols;
            for (std::size_t start = low; start < std::min(low + band, width); start += max_lanes) {
                const float* block =
                    layout.coefficients.data() + start / max_lanes * layout.block_size;
                const std::size_t n = std::min(start, width - max_lanes);
                const sample* from = data + first * data_stride + n;
                sample* to = out + first * out_stride + n;
                for (std::size_t symbol = first; symbol < last;
                     ++symbol, from += data_stride, to += out_stride) {
                    if (prefetch) {
                        prefetch_block(from + run * data_stride, layout.n_slots, width);
                        prefetch_block(to + run * out_stride, layout.n_tx, width);
                    }
                    for (std::size_t lane = 0; lane < max_lanes; lane += lanes<float>) {
                        precode_vector<Slots>(layout, block + lane, from + lane, to + lane, width);
                    }
                }
            }
        }
    }
}

} // namespace

void precode(const precoder::layout& layout,
             const sample* data,
             std::size_t data_stride,
             sample* out,
             std::size_t symbols)
{
    if (layout.n_subcarriers < max_lanes) {
        const std::size_t out_stride = layout.n_tx * layout.n_subcarriers;
        for (std::size_t symbol = 0; symbol < symbols; ++symbol) {
            precode_narrow(layout, data + symbol * data_stride, out + symbol * out_stride);
        }
        return;
    }
    switch (layout.n_slots) {
    case 2:
        return precode_wide<2>(layout, data, data_stride, out, symbols);
    case 4:
        return precode_wide<4>(layout, data, data_stride, out, symbols);
    case 8:
        return precode_wide<8>(layout, data, data_stride, out, symbols);
    default:
        return precode_wide<0>(layout, data, data_stride, out, symbols);
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(precode);

// Writes one subcarrier's lane of a block: for each slot after the first its feedback row and
// its (period, 1 / period), then the forward filter.
void pack_lane(const plan& plan, std::size_t n, float* lane)
{
    const auto put = [&lane](sample pair) {
        lane[0] = pair.real();
        lane[max_lanes] = pair.imag();
        lane += 2 * max_lanes;
    };
    const std::size_t slots = plan.n_slots;
    for (std::size_t s = 1; s < slots; ++s) {
        std::for_each_n(&plan.feedback[(n * slots + s) * slots], s, put);
        const float period = plan.period(n, s);
        put({period, period > 0 ? 1 / period : 0});
    }
    std::for_each_n(&plan.forward[n * plan.n_tx * slots], plan.n_tx * slots, put);
}

precoder::layout pack(const plan& plan)
{
    const std::size_t slots = plan.n_slots;
    const std::size_t pairs = (slots - 1) * (slots + 2) / 2 + plan.n_tx * slots;
    const std::size_t block_size = pairs * 2 * max_lanes;
    const std::size_t blocks = round_up(plan.n_subcarriers, max_lanes) / max_lanes;
    const std::size_t width = std::min(max_lanes, plan.n_subcarriers);

    aligned_array<float> coefficients(blocks * block_size);
    for (std::size_t block = 0; block < blocks; ++block) {
        const std::size_t start = std::min(block * max_lanes, plan.n_subcarriers - width);
        for (std::size_t lane = 0; lane < width; ++lane) {
            pack_lane(plan, start + lane, &coefficients[block * block_size + lane]);
        }
    }
    return {plan.n_subcarriers, slots, plan.n_tx, block_size, std::move(coefficients)};
}

} // namespace

precoder::precoder(const plan& plan) : d_layout(pack(plan)) {}

void precoder::run(const sample* data,
                   std::size_t data_stride,
                   sample* out,
                   std::size_t symbols) const
{
    HWY_DYNAMIC_DISPATCH(precode)(d_layout, data, data_stride, out, symbols);
}

} // namespace thpofdma::kernels
#endif
