#pragma once

#include "kernels/sample.h"

namespace thpofdma::kernels
{

/// An orthonormal basis over some FFT bins, in which a channel with a short response is short.
///
/// It is what Gram-Schmidt makes of the delays z^0, z^1, z^-1, z^2, z^-2 and so on, where
/// z = exp(-2 pi j 3/4 bin / width). They lie closer than a DFT's, so that a path between two
/// of them leaks about 6 dB less into each further pair. A DFT's leakage hardly falls at all.
class delay_basis
{
public:
    /// Of ascending bins. It takes the cube of their number to build, so it is built only once.
    static const delay_basis& over(const int* bins, std::size_t count);

    explicit delay_basis(const std::vector<int>& bins);

    /// The value of one of the basis's functions on each bin.
    const sample* function(std::size_t degree) const { return &d_functions[degree * d_size]; }

    /// What a 1 on this bin adds to the coefficient of each degree.
    const sample* share(std::size_t bin) const { return &d_shares[bin * d_size]; }

private:
    std::size_t d_size;
    std::vector<sample> d_functions, d_shares;
};

} // namespace thpofdma::kernels
