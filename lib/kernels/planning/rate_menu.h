#pragma once

#include "kernels/code/code_blocks.h"

#include <array>
#include <cstddef>
#include <vector>

namespace thpofdma::kernels
{

/// How a user is sent to.
struct coded_mode {
    int qam = 0;
    unsigned rate = 0;  // in 120ths
    double mse = 0;     // the code's threshold
    double payload = 0; // bits in an OFDM symbol
};

/// The QAM sizes and code rates to choose from, with the MSE that each needs.
class rate_menu
{
public:
    static constexpr std::size_t n_sizes = 5;
    static constexpr std::size_t n_rates = highest_rate - lowest_rate + 1;
    static constexpr double fewest_bits = 2.0 * lowest_rate / rate_unit; // in a slot
    static constexpr double most_bits = 2.0 * n_sizes * highest_rate / rate_unit;

    /// `thresholds` is (sizes, rates, shares, lengths). The folded share of the slots goes evenly
    /// from 0 to 1, and the information bits of a block rise geometrically between the two given.
    rate_menu(std::vector<double> thresholds,
              std::size_t n_shares,
              std::size_t n_lengths,
              double shortest_block,
              double longest_block);

    /// The mode of least power in which `slots` carry `bits` of payload, or else the fastest.
    coded_mode
    cheapest(double bits, std::size_t slots, double folded_share, std::size_t symbols) const;

    /// The least variance over MSE at which a slot carries so many bits of long blocks. It is
    /// smooth, and goes on steeply past `most_bits`, so that a search can find its way back.
    double snr(double bits, bool folded) const;

private:
    double threshold(std::size_t size, unsigned rate, double folded_share, double length) const;

    std::vector<double> d_log_thresholds;
    std::size_t d_n_shares;
    std::size_t d_n_lengths;
    double d_shortest_block;
    double d_log_step;                        // from one length to the next
    std::array<std::vector<double>, 2> d_snr; // unfolded and folded, by 120ths of a bit
};

} // namespace thpofdma::kernels
