// The paper's Proposition 1: the cheapest zero-forcing link that gives L streams one MSE.
#pragma once

#include "kernels/sample.h"

#include <cstddef>

namespace thpofdma::kernels
{

/// The link's power at a unit price of 1: (sum of 1 / s)^2 / L. Infinite if a mode is missing.
double link_price(const double* gains, std::size_t streams);

/// The filters that reach that price over the modes left^H diag(gains) right.
///
/// A mode gets power in proportion to 1 / s. A DFT then spreads every stream over all the modes,
/// which makes their MSEs equal.
class transceiver_design
{
public:
    transceiver_design(std::size_t streams, std::size_t n_rx, std::size_t n_tx);

    /// From left (L, N_R), gains (L) and right (L, N_T), writes forward (N_T, L) and
    /// receive (L, N_R). A missing mode is left out, so no modes give zeros.
    void run(const precise* left,
             const double* gains,
             const precise* right,
             double noise_over_mse,
             precise* forward,
             precise* receive) const;

private:
    std::size_t d_streams;
    std::size_t d_n_rx;
    std::size_t d_n_tx;
    std::vector<precise> d_roots; // of unity, scaled to make the DFT unitary
};

} // namespace thpofdma::kernels
