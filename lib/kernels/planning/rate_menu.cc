#include "kernels/planning/rate_menu.h"

#include "kernels/planning/slot_variance.h"
#include "kernels/require.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace thpofdma::kernels
{
namespace
{

constexpr double infinity = std::numeric_limits<double>::infinity();

constexpr std::size_t bits_of(std::size_t size) { return 2 * size + 2; }
constexpr int qam_of(std::size_t size) { return 1 << bits_of(size); }

// Linear between value(0) ... value(count - 1), and level beyond them.
template <typename Value>
double interpolate(double position, std::size_t count, const Value& value)
{
    position = std::clamp(position, 0.0, static_cast<double>(count - 1));
    const std::size_t below = std::min(static_cast<std::size_t>(position), count - 2);
    const double part = position - static_cast<double>(below);
    return (1 - part) * value(below) + part * value(below + 1);
}

} // namespace

rate_menu::rate_menu(std::vector<double> thresholds,
                     std::size_t n_shares,
                     std::size_t n_lengths,
                     double shortest_block,
                     double longest_block)
    : d_log_thresholds(std::move(thresholds)), d_n_shares(n_shares), d_n_lengths(n_lengths),
      d_shortest_block(shortest_block),
      d_log_step(std::log(longest_block / shortest_block) / (static_cast<double>(n_lengths) - 1))
{
    require(n_shares > 1 && n_lengths > 1 &&
                d_log_thresholds.size() == n_sizes * n_rates * n_shares * n_lengths,
            "the thresholds need axes (size, rate, folded share, block length)");
    for (double& each : d_log_thresholds) {
        each = std::log(each);
    }
    for (std::size_t folded = 0; folded < 2; ++folded) {
        auto& least = d_snr.at(folded);
        least.assign(bits_of(n_sizes - 1) * highest_rate + 1, infinity);
        for (std::size_t size = 0; size < n_sizes; ++size) {
            for (std::size_t step = 0; step <= bits_of(size) * highest_rate; ++step) {
                const double rate = static_cast<double>(step) / static_cast<double>(bits_of(size));
                const double mse = interpolate(rate - lowest_rate, n_rates, [&](std::size_t above) {
                    return threshold(size, lowest_rate + above, folded != 0 ? 1 : 0, infinity);
                });
                least[step] = std::min(least[step], slot_variance(qam_of(size), folded != 0) / mse);
            }
        }
    }
}

double
rate_menu::threshold(std::size_t size, unsigned rate, double folded_share, double length) const
{
    const double* table =
        &d_log_thresholds[(size * n_rates + rate - lowest_rate) * d_n_shares * d_n_lengths];
    const double steps = std::log(length / d_shortest_block) / d_log_step;
    const double share = folded_share * static_cast<double>(d_n_shares - 1);
    return std::exp(interpolate(share, d_n_shares, [&](std::size_t row) {
        return interpolate(steps, d_n_lengths,
                           [&](std::size_t column) { return table[row * d_n_lengths + column]; });
    }));
}

coded_mode
rate_menu::cheapest(double bits, std::size_t slots, double folded_share, std::size_t symbols) const
{
    const auto span = static_cast<double>(symbols);
    coded_mode best;
    double least = infinity;
    for (std::size_t size = 0; size < n_sizes; ++size) {
        const std::size_t coded = slots * bits_of(size) * symbols;
        const double needed = std::ceil(bits * span * rate_unit / static_cast<double>(coded));
        auto rate = static_cast<unsigned>(std::clamp<double>(needed, lowest_rate, highest_rate));
        const auto payload = [span](const code_blocks& blocks) {
            return 8 * static_cast<double>(blocks.total_payload()) / span;
        };
        code_blocks blocks = blocks_at_rate(coded, rate);
        while (payload(blocks) < bits && rate < highest_rate) {
            blocks = blocks_at_rate(coded, ++rate);
        }
        if (payload(blocks) < bits && (size + 1 < n_sizes || least < infinity)) {
            continue;
        }
        const int qam = qam_of(size);
        const auto length = static_cast<double>(8 * (blocks.payload + block_crc_size));
        const double mse = threshold(size, rate, folded_share, length);
        const double variance = (1 - folded_share) * slot_variance(qam, false) +
                                folded_share * slot_variance(qam, true);
        if (variance / mse >= least) {
            break; // still larger sizes only cost more
        }
        least = variance / mse;
        best = {qam, rate, mse, payload(blocks)};
    }
    return best;
}

double rate_menu::snr(double bits, bool folded) const
{
    const auto& least = d_snr.at(folded ? 1 : 0);
    if (bits > most_bits) {
        constexpr double steepness = 40;
        return least.back() * std::pow(std::min(bits / most_bits, 100.0), steepness);
    }
    return interpolate(bits * rate_unit, least.size(), [&](std::size_t at) { return least[at]; });
}

} // namespace thpofdma::kernels
