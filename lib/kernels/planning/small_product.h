#pragma once

#include "kernels/sample.h"

#include <cstddef>

namespace thpofdma::kernels
{

/// out (rows, columns) = a (rows, inner) b (inner, columns), all row-major, for matrices so small
/// that BLAS would spend its time on the call.
void multiply(const precise* a,
              const precise* b,
              std::size_t rows,
              std::size_t inner,
              std::size_t columns,
              precise* out);

inline double squared(precise value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}

} // namespace thpofdma::kernels
