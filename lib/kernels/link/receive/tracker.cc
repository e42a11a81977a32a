#include "kernels/link/receive/tracker.h"

#include "kernels/link/phase_line.h"
#include "kernels/link/sample_loops.h"
#include "kernels/modem/error_count.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t short_lag = 8, lag_growth = 5;
constexpr std::size_t smoothing_reach = 4; // symbols on either side

constexpr std::size_t step_reach = 32; // symbols on either side
constexpr std::size_t max_steps = 6;
constexpr double least_step = 0.02; // of the amplitude; the receive filter follows smaller ones

// Of a step between these gains. NaN, from an antenna that hears nothing, is not.
bool is_credible(double before, double after)
{
    return after > 0.1 * before && before > 0.1 * after;
}

} // namespace

tracker::tracker(const frame_format& format, std::size_t symbols)
    : d_format(format), d_straightened(symbols), d_agreement(format.n_rx * symbols),
      d_expected(format.n_rx * format.n_tx), d_level(d_agreement.size()), d_wander(symbols),
      d_unwander(symbols)
{
}

void tracker::fit(const symbol_grid& grid, std::size_t first)
{
    // A short lag has no ambiguity. One of two thirds of the run has the least noise. Each fit must
    // be good to half a turn at the next lag, which in one leap fails weak terminals.
    d_turn = d_slope = d_turn_before = d_slope_before = 0;
    const std::size_t long_lag = 2 * grid.symbols() / 3;
    for (std::size_t lag = short_lag; lag < long_lag; lag *= lag_growth) {
        fit_ramp(grid, first, lag);
    }
    fit_ramp(grid, first, long_lag);
    std::fill(d_agreement.begin(), d_agreement.end(), precise{});
    std::fill(d_expected.begin(), d_expected.end(), 0);
    for (std::size_t c = first; c < d_format.n_carriers; ++c) {
        compare_with_mean(grid, c);
    }
    smooth_wander();
    std::fill(d_level.begin(), d_level.end(), 1);
    d_steps.clear();
    while (d_steps.size() < max_steps && level_one_step()) {
    }
}

// A step among the pilots, or just beside them, leaves too few tracking symbols on one side to be
// measured well, and it may tear one. But the pilots at the two ends are alike on every carrier.
void tracker::level_pilots(const symbol_grid& body)
{
    const std::size_t pilots = d_format.closing_symbols;
    const std::size_t symbols = body.symbols();
    const bool early = steps_between(0, 2 * pilots);
    if (pilots == 0 || early == steps_between(symbols - 2 * pilots, symbols)) {
        return;
    }
    for (std::size_t closing = symbols - pilots; closing < symbols; ++closing) {
        const std::size_t doubtful = early ? closing % pilots : closing;
        const std::size_t twin = early ? closing : closing % pilots;
        for (std::size_t r = 0; r < d_format.n_rx; ++r) {
            const double ratio = energy(&body(twin, r, 0), d_format.n_carriers) /
                                 energy(&body(doubtful, r, 0), d_format.n_carriers);
            if (is_credible(std::sqrt(ratio), 1)) {
                d_level[r * symbols + doubtful] = d_level[r * symbols + twin] * std::sqrt(ratio);
            }
        }
    }
}

bool tracker::steps_between(std::size_t first, std::size_t last) const
{
    return std::any_of(d_steps.begin(), d_steps.end(),
                       [=](std::size_t at) { return at >= first && at <= last; });
}

void tracker::refit_ramp(const symbol_grid& grid)
{
    d_turn_before = std::exchange(d_turn, 0);
    d_slope_before = std::exchange(d_slope, 0);
    fit_ramp(grid, 0, 2 * grid.symbols() / 3);
    std::fill(d_level.begin(), d_level.end(), 1);
    std::fill(d_unwander.begin(), d_unwander.end(), 1);
}

void tracker::correct(symbol_grid& grid) const
{
    const std::size_t width = d_format.n_carriers;
    std::vector<sample> ramps(grid.symbol_size(), 1); // with each antenna's level
    std::vector<sample> steps(ramps.size());
    for (std::size_t i = 0; i < steps.size(); ++i) {
        steps[i] = i < width ? sample(step(i)) : steps[i - width];
    }
    for (std::size_t j = 0; j < grid.symbols(); ++j) {
        for (std::size_t r = 0; j > 0 && r < d_format.n_rx; ++r) {
            if (const double* level = &d_level[r * grid.symbols() + j]; level[0] != level[-1]) {
                const auto change = static_cast<float>(level[0] / level[-1]);
                std::for_each_n(&ramps[r * width], width,
                                [change](sample& ramp) { ramp *= change; });
            }
        }
        multiply(&grid(j, 0, 0), ramps.data(), sample(d_unwander[j]), &grid(j, 0, 0), ramps.size());
        multiply(ramps.data(), steps.data(), 1, ramps.data(), ramps.size());
    }
}

// A weighted straight line through what each carrier still turns in `lag` symbols.
void tracker::fit_ramp(const symbol_grid& grid, std::size_t first, std::size_t lag)
{
    lag = std::max(lag / d_format.n_tx, std::size_t{1}) * d_format.n_tx;
    const auto span = static_cast<double>(lag);
    phase_line turns;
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
        turns.add(bin, weight, weight * angle);
    }
    const auto [turn, slope] = turns.fit();
    d_turn += turn / span;
    d_slope += slope / span;
}

void tracker::compare_with_mean(const symbol_grid& grid, std::size_t carrier)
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
            d_agreement[r * grid.symbols() + j] += d_straightened[j] * std::conj(sums[beam]);
            beam = beam + 1 == period ? 0 : beam + 1;
        }
        for (std::size_t beam = 0; beam < period; ++beam) {
            const std::size_t count = (grid.symbols() - beam + period - 1) / period;
            d_expected[r * period + beam] += std::norm(sums[beam]) / static_cast<double>(count);
        }
    }
}

// A moving average, scaled down by the share of it that is only noise: with quiet oscillators the
// correction vanishes instead of adding noise of its own.
void tracker::smooth_wander()
{
    const std::size_t symbols = d_wander.size();
    std::vector<precise>& agreement = d_straightened; // of all antennas together
    std::fill(agreement.begin(), agreement.end(), precise{});
    for (std::size_t i = 0; i < d_agreement.size(); i += symbols) {
        std::transform(agreement.begin(), agreement.end(), &d_agreement[i], agreement.begin(),
                       std::plus<>());
    }
    double power = 0;
    double noise = 0;
    for (std::size_t j = 0; j < symbols; ++j) {
        const std::size_t end = std::min(j + smoothing_reach + 1, symbols);
        precise sum;
        precise alternating; // holds as much noise as `sum`, and almost no wander
        for (std::size_t i = j - std::min(j, smoothing_reach); i < end; ++i) {
            sum += agreement[i];
            alternating = agreement[i] - alternating;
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

// A likelihood-ratio test for a change of mean. On each antenna, the gain in the windows before and
// after symbol j is estimated by least squares as g = sum(agreement) / sum(expected), whose
// variance is noise / sum(expected). Where there is no step,
//     score(j) = sum over antennas of (g_after - g_before)^2 / (variance_after + variance_before)
// is chi-squared with N_R degrees. The step is at the greatest score, if that exceeds 24 + 3 N_R,
// and is undone less the share of it that noise would explain. False if there is none.
//
// With the noise known, under 1e-6 of the symbols would raise a false alarm. It is estimated from
// the run itself, so on noise alone about 2% of heads of 13 symbols do, 0.2% of runs of 40, and
// under 0.2% of bodies of 265. A false step is no larger than the estimate's noise.
bool tracker::level_one_step()
{
    const std::size_t symbols = d_wander.size();
    const std::size_t period = d_format.n_tx;
    std::vector<double> ratios(d_level.size(), 1);
    std::vector<double> scores(symbols);
    std::vector<double> found(symbols + 1);
    std::vector<double> expected(symbols + 1);
    std::vector<double> changes(symbols - period);
    for (std::size_t r = 0; r < d_format.n_rx; ++r) {
        for (std::size_t j = 0, i = r * symbols; j < symbols; ++j, ++i) {
            found[j + 1] = d_level[i] * (d_agreement[i] * d_unwander[j]).real();
            expected[j + 1] = j < period ? d_expected[r * period + j] : expected[j + 1 - period];
            if (j >= period) {
                const double change = found[j + 1] - found[j + 1 - period];
                changes[j - period] = change * change / (expected[j + 1] + 1e-300);
            }
        }
        // The median, which a step does not move, of twice a chi-squared variable is 0.91.
        const auto median = changes.begin() + static_cast<std::ptrdiff_t>(changes.size() / 2);
        std::nth_element(changes.begin(), median, changes.end());
        const double noise = *median / 0.91;
        std::partial_sum(found.begin(), found.end(), found.begin());
        std::partial_sum(expected.begin(), expected.end(), expected.begin());
        for (std::size_t j = 1; j < symbols; ++j) {
            const std::size_t first = j - std::min(j, step_reach);
            const std::size_t end = std::min(j + step_reach, symbols);
            const double early = expected[j] - expected[first];
            const double late = expected[end] - expected[j];
            const double share = 1 / (early * late);
            const double before = (found[j] - found[first]) * late * share;
            const double after = (found[end] - found[j]) * early * share;
            const double step = after - before;
            if (std::abs(step) > least_step && is_credible(before, after)) {
                const double score = step * step / (noise * (early + late) * share + 1e-9);
                scores[j] += score;
                ratios[r * symbols + j] = 1 - step / after * std::max(0.0, 1 - 1 / score);
            }
        }
    }
    const auto best = std::max_element(scores.begin(), scores.end());
    if (!(*best > 24 + 3 * static_cast<double>(d_format.n_rx))) {
        return false;
    }
    const std::size_t at = d_steps.emplace_back(best - scores.begin());
    for (std::size_t r = 0; r < d_format.n_rx; ++r) {
        for (std::size_t j = at; j < symbols; ++j) {
            d_level[r * symbols + j] *= ratios[r * symbols + at];
        }
    }
    return true;
}

precise tracker::step(std::size_t carrier) const
{
    return std::polar(1.0, -(d_turn + d_slope * d_format.bins[carrier]));
}

} // namespace thpofdma::kernels
