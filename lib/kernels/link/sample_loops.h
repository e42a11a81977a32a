// The link's loops over every sample, which both ends need at the widest vectors.
#pragma once

#include "kernels/sample.h"

namespace thpofdma::kernels
{

/// sums[i] += weight values[i]
void add_scaled(const sample* values, float weight, sample* sums, std::size_t count);
void add_scaled(const sample* values, const sample& weight, sample* sums, std::size_t count);
void add_scaled(const double* values, double weight, double* sums, std::size_t count);

/// out[i] = a[i] b[i] scale. `out` may be `a`.
void multiply(
    const sample* a, const sample* b, const sample& scale, sample* out, std::size_t count);

/// The sum of Re(a[i] conj(b[i])), with products and sum in double precision.
double inner_product(const sample* a, const sample* b, std::size_t count);

/// Copies samples with I and Q limited to full scale, which is 1. Returns how many were beyond.
std::size_t copy_clipped(const sample* in, sample* out, std::size_t count);

/// Copies samples, with 0 for any I or Q that is NaN, infinite, or large enough to overflow later.
void copy_sane(const sample* in, sample* out, std::size_t count);

} // namespace thpofdma::kernels
