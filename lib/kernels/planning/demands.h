#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

namespace thpofdma::kernels
{

/// What the users ask of the rate chooser. Bits are payload in an OFDM symbol. At a `level`, each
/// user is to get its proportion of it, or its cap if that is less.
struct demands {
    std::vector<double> caps; // 0 leaves a user out
    std::vector<double> proportions;
    std::vector<double> margins; // by which a user's MSE lies under its code's threshold
    std::vector<double> noise_power;
    std::vector<double> error_variance; // of a channel coefficient
    double power_limit;
    double load_limit;   // of any subcarrier; see band.h
    std::size_t symbols; // that a user's code blocks span

    std::size_t n_users() const { return caps.size(); }

    double bits(std::size_t user, double level) const
    {
        return std::min(caps[user], level * proportions[user]);
    }

    /// Where nobody gets more than a byte in all.
    double lowest_level() const
    {
        const double most = *std::max_element(proportions.begin(), proportions.end());
        return 8 / (static_cast<double>(symbols) * most);
    }

    /// The highest level that `fits`, to 0.1%: infinity if every user can have its cap or
    /// `most_bits`, and 0 if none fits.
    template <typename Fits>
    double highest_level(double most_bits, const Fits& fits) const
    {
        double low = lowest_level();
        double high = low;
        for (std::size_t user = 0; user < n_users(); ++user) {
            high = std::max(high, std::min(caps[user], most_bits) / proportions[user]);
        }
        if (fits(high * 1.001)) {
            return std::numeric_limits<double>::infinity();
        }
        if (!fits(low)) {
            return 0;
        }
        while (high > low * 1.001) {
            const double middle = std::sqrt(low * high);
            (fits(middle) ? low : high) = middle;
        }
        return low;
    }
};

} // namespace thpofdma::kernels
