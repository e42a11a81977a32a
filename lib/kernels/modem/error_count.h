#pragma once

#include "kernels/modem/bits.h"
#include "kernels/sample.h"

namespace thpofdma::kernels
{

/// Running totals of the errors on one user's link.
struct error_count {
    std::uint64_t symbols = 0;
    std::uint64_t bits = 0;
    std::uint64_t bit_errors = 0;
    double squared_error = 0; // see folded_distance

    /// Counts one QAM symbol's bits from both readers, and returns the point that was sent.
    sample add_label(bit_reader& sent, bit_reader& received, int qam);
};

/// The sum of |values|^2, in double precision.
double energy(const sample* values, std::size_t count);

} // namespace thpofdma::kernels
