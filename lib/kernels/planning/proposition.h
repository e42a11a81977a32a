// The paper's Proposition 1: the cheapest zero-forcing link that gives L streams one MSE.
#pragma once

#include "kernels/sample.h"

#include <cstddef>
#include <cstdint>
#include <vector>

namespace thpofdma::kernels
{

/// The link's power at a unit price of 1: (sum of 1 / s)^2 / L. Infinite if a mode is missing.
inline double link_price(const double* gains, std::size_t streams)
{
    double total = 0;
    for (std::size_t mode = 0; mode < streams; ++mode) {
        total += 1 / gains[mode];
    }
    return total * total * (1 / static_cast<double>(streams));
}

/// One mode left^H gain right on every subcarrier, within arrays that hold `stride` of them.
struct mode_view {
    const precise* left;  // (N, stride, N_R)
    const double* gains;  // (N, stride)
    const precise* right; // (N, stride, N_T)
    std::size_t stride;
};

/// The filters that reach that price, for slots that each have one mode.
///
/// Neighbouring slots with one owner and one QAM size make a link. Each of its modes gets power in
/// proportion to 1 / s. A DFT then spreads every stream over all of them, which makes their MSEs
/// equal. A missing mode is left out, so no modes give zeros.
struct transceiver_design {
    std::size_t n_subcarriers;
    std::size_t n_rx;
    std::size_t n_tx;
    std::vector<mode_view> modes; // (S)
    const std::int32_t* owner;    // (N, S), -1 for none
    const std::int32_t* qam;      // (N, S)
    const double* noise_over_mse; // (K)

    precise* forward; // (N, N_T, S)
    precise* receive; // (N, S, N_R)

    void run() const;
};

} // namespace thpofdma::kernels
