#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace thpofdma::kernels
{

/// Gives user u exactly quotas[u] subcarriers, and each subcarrier to one user at most, at the
/// least total price. `prices` is (N, users); infinity or NaN forbids a pair.
///
/// Returns each subcarrier's user, or -1. If the quotas cannot be met, as many subcarriers as
/// possible are given out and some user is left short.
std::vector<std::int32_t>
assign(const double* prices, std::size_t n_subcarriers, const std::vector<std::size_t>& quotas);

} // namespace thpofdma::kernels
