#pragma once

#include "kernels/sample.h"

#include <cstddef>

namespace thpofdma::kernels
{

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
};

} // namespace thpofdma::kernels
