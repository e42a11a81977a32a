// Singular value decompositions of users' channels in the directions that are still free:
//     H[n, k] (I - taken[n]^H taken[n]) = left^H diag(values) right.
// Values descend. One below rank_tolerance is 0, and so is its row of `right`.
#pragma once

#include "kernels/planning/channel_view.h"

#include <cstdint>
#include <vector>

namespace thpofdma::kernels
{

/// A singular value below this share of the unprojected matrix's norm is rounding error: a
/// complex64 channel of lower rank shows about 1e-7 there.
constexpr double rank_tolerance = 1e-6;

/// Directions that one layer took. Those of all layers are orthonormal or zero.
struct taken_directions {
    const precise* values; // (N, rows, N_T)
    std::size_t rows;
};

struct free_space {
    channel_view channel;
    std::vector<taken_directions> taken;
    std::size_t n_taken; // all their rows
};

/// The strongest modes of one user on each subcarrier.
struct projected_svd {
    free_space space;
    const std::int32_t* owner; // (N); -1 stands for a zero matrix
    std::size_t n_modes;

    precise* left;  // (N, n_modes, N_R)
    double* values; // (N, n_modes)
    precise* right; // (N, n_modes, N_T)

    void run() const;
};

/// The largest values alone, of several users on some subcarriers. They are for pricing: their
/// squares are exact to about 1e-15 of the unprojected matrix's squared norm.
struct projected_gains {
    free_space space;
    const std::int64_t* probes; // those subcarriers; null for all
    std::size_t n_probes;
    const std::int32_t* users;
    std::size_t n_users;
    std::size_t n_modes;

    double* values; // (n_probes, n_users, n_modes)

    void run() const;
};

} // namespace thpofdma::kernels
