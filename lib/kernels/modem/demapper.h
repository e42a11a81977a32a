#pragma once

#include "kernels/code/llr.h"
#include "kernels/sample.h"

#include <vector>

namespace thpofdma::kernels
{

/// Turns one user's received symbols into max-log likelihood ratios of the bits that mapper took.
class demapper
{
public:
    /// Both have one entry for each stream. Throws std::invalid_argument for a bad one.
    demapper(const std::vector<std::int32_t>& qam, const std::vector<std::uint8_t>& folded);

    std::size_t streams() const { return d_axes.bits.size() / 2; }
    std::size_t bits_per_symbol() const { return d_bits_per_symbol; }

    /// For each stream, the mean square of its complex error before any fold. It is 1 until set.
    void set_noise(const float* mse);

    /// Turns (symbols, streams), folded back or not, into (symbols, bits_per_symbol()).
    /// What is not finite gives 0.
    void run(const sample* soft, llr* out, std::size_t symbols) const;

    /// I and Q of each stream. The floats go on round again for the length of a vector.
    struct axes {
        std::vector<std::uint8_t> bits;
        std::vector<float> side;
        std::vector<float> inverse_period; // 0 where not folded
        std::vector<float> weight;
    };

private:
    axes d_axes;
    std::size_t d_bits_per_symbol = 0;
};

} // namespace thpofdma::kernels
