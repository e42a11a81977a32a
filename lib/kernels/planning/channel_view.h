#pragma once

#include "kernels/sample.h"

#include <cstddef>
#include <cstdint>

namespace thpofdma::kernels
{

/// As std::norm, which takes a root and squares it again.
inline double squared(precise value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}

/// A row-major array (N, K, N_R, N_T) that someone else owns.
struct channel_view {
    const precise* values;
    std::size_t n_subcarriers;
    std::size_t n_users;
    std::size_t n_rx;
    std::size_t n_tx;

    const precise* matrix(std::size_t subcarrier, std::size_t user) const
    {
        return values + (subcarrier * n_users + user) * n_rx * n_tx;
    }

    /// Plans visit users in an order that the hardware prefetcher cannot follow. A matrix that does
    /// not start on a cache line takes one line more.
    void prefetch(std::size_t subcarrier, std::int32_t user) const
    {
        for (std::size_t i = 0; user >= 0 && i <= n_rx * n_tx; i += 64 / sizeof(precise)) {
            __builtin_prefetch(matrix(subcarrier, user) + i, 0, 2);
        }
    }
};

} // namespace thpofdma::kernels
