#pragma once

#include "kernels/channel_view.h"

#include <cstdint>

namespace thpofdma::kernels
{

/// A singular value below this share of the unprojected matrix's norm is rounding error: a
/// complex64 channel of lower rank shows about 1e-7 there.
constexpr double rank_tolerance = 1e-6;

/// For each subcarrier n and each of its candidate users k, the singular value decomposition of
///     H[n, k] (I - taken[n]^H taken[n]) = left^H diag(values) right.
/// Values descend. One below rank_tolerance is 0, and so is its row of `right`.
struct projected_svd {
    channel_view channel;
    const std::int32_t* users; // (N, n_candidates); -1 stands for a zero matrix
    std::size_t n_candidates;
    const precise* taken; // (N, n_taken, N_T); rows are orthonormal or zero
    std::size_t n_taken;

    double* values; // (N, n_candidates, N_R)
    precise* left;  // (N, n_candidates, N_R, N_R), or null with `right` for values alone
    precise* right; // (N, n_candidates, N_R, N_T)

    void run() const;
};

} // namespace thpofdma::kernels
