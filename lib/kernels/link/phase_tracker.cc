#include "kernels/link/phase_tracker.h"

#include <algorithm>
#include <cmath>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t short_lag = 8;
constexpr std::size_t smoothing_reach = 4; // symbols on either side

} // namespace

phase_tracker::phase_tracker(const frame_format& format, std::size_t symbols)
    : d_format(format), d_straightened(symbols), d_agreement(symbols), d_wander(symbols),
      d_unwander(symbols)
{
}

void phase_tracker::fit(const symbol_grid& grid, std::size_t first)
{
    // A short lag has no ambiguity. One of two thirds of the run has the least noise.
    const std::size_t period = d_format.n_tx;
    d_turn = d_slope = 0;
    for (const std::size_t lag : {short_lag, 2 * grid.symbols() / 3}) {
        fit_ramp(grid, first, std::max(lag / period, std::size_t{1}) * period);
    }
    std::fill(d_agreement.begin(), d_agreement.end(), precise{});
    for (std::size_t c = first; c < d_format.n_carriers; ++c) {
        compare_with_mean(grid, c);
    }
    smooth_wander();
}

void phase_tracker::correct(symbol_grid& grid, std::size_t carrier) const
{
    const precise advance = step(carrier);
    precise ramp = 1;
    for (std::size_t j = 0; j < grid.symbols(); ++j, ramp *= advance) {
        const sample correction(ramp * d_unwander[j]);
        for (std::size_t r = 0; r < d_format.n_rx; ++r) {
            grid(j, r, carrier) *= correction;
        }
    }
}

double phase_tracker::carrier_offset() const
{
    return d_turn / (2 * M_PI) * static_cast<double>(d_format.fft_len) /
           static_cast<double>(d_format.symbol_len);
}

double phase_tracker::clock_offset() const
{
    return -d_slope / (2 * M_PI) * static_cast<double>(d_format.fft_len) /
           static_cast<double>(d_format.symbol_len);
}

// A weighted straight line through what each carrier still turns in `lag` symbols.
void phase_tracker::fit_ramp(const symbol_grid& grid, std::size_t first, std::size_t lag)
{
    const auto span = static_cast<double>(lag);
    double sum = 0, sum_b = 0, sum_bb = 0, sum_a = 0, sum_ab = 0;
    for (std::size_t c = first; c < d_format.n_carriers; ++c) {
        precise product;
        for (std::size_t j = lag; j < grid.symbols(); ++j) {
            for (std::size_t r = 0; r < d_format.n_rx; ++r) {
                product += precise(grid(j, r, c)) * std::conj(precise(grid(j - lag, r, c)));
            }
        }
        const double bin = d_format.bins[c];
        const double angle = std::arg(product * std::polar(1.0, -span * (d_turn + d_slope * bin)));
        const double weight = std::abs(product);
        sum += weight;
        sum_b += weight * bin;
        sum_bb += weight * bin * bin;
        sum_a += weight * angle;
        sum_ab += weight * angle * bin;
    }
    if (sum > 0) {
        const double spread = sum_bb - sum_b * sum_b / sum;
        const double slope = spread > 1e-3 * sum ? (sum_ab - sum_a * sum_b / sum) / spread : 0;
        d_slope += slope / span;
        d_turn += (sum_a - slope * sum_b) / sum / span;
    }
}

void phase_tracker::compare_with_mean(const symbol_grid& grid, std::size_t carrier)
{
    const precise advance = step(carrier);
    const std::size_t period = d_format.n_tx;
    for (std::size_t r = 0; r < d_format.n_rx; ++r) {
        std::array<precise, frame_format::max_tx> sums;
        precise ramp = 1;
        for (std::size_t j = 0, beam = 0; j < grid.symbols(); ++j, ramp *= advance) {
            d_straightened[j] = precise(grid(j, r, carrier)) * ramp;
            sums[beam] += d_straightened[j];
            beam = beam + 1 == period ? 0 : beam + 1;
        }
        for (std::size_t j = 0, beam = 0; j < grid.symbols(); ++j) {
            d_agreement[j] += d_straightened[j] * std::conj(sums[beam]);
            beam = beam + 1 == period ? 0 : beam + 1;
        }
    }
}

// A moving average, scaled down by the share of it that is only noise: with quiet oscillators the
// correction vanishes instead of adding noise of its own.
void phase_tracker::smooth_wander()
{
    const std::size_t symbols = d_wander.size();
    double power = 0;
    double noise = 0;
    for (std::size_t j = 0; j < symbols; ++j) {
        const std::size_t end = std::min(j + smoothing_reach + 1, symbols);
        precise sum;
        precise alternating; // holds as much noise as `sum`, and almost no wander
        for (std::size_t i = j - std::min(j, smoothing_reach); i < end; ++i) {
            sum += d_agreement[i];
            alternating = d_agreement[i] - alternating;
        }
        d_wander[j] = std::arg(sum);
        if (const double size = std::norm(sum); size > 0) {
            const double across = (alternating * std::conj(sum)).imag() / size;
            power += d_wander[j] * d_wander[j];
            noise += across * across;
        }
    }
    const double trust = power > noise ? 1 - noise / power : 0;
    for (std::size_t j = 0; j < symbols; ++j) {
        d_unwander[j] = std::polar(1.0, -trust * d_wander[j]);
    }
}

precise phase_tracker::step(std::size_t carrier) const
{
    return std::polar(1.0, -(d_turn + d_slope * d_format.bins[carrier]));
}

} // namespace thpofdma::kernels
