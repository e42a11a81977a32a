#pragma once

namespace thpofdma::kernels
{

/// Of what a slot sends: QAM on the odd integers, or if it is folded, a value that is taken to be
/// uniform over the fold's square. An unused slot has size 0.
constexpr double slot_variance(int size, bool folded)
{
    return size == 0 ? 0 : 2.0 / 3 * (folded ? size : size - 1);
}

} // namespace thpofdma::kernels
