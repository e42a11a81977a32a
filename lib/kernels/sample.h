#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <vector>

namespace thpofdma::kernels
{

using sample = std::complex<float>;   // what runs at sample rate
using precise = std::complex<double>; // what plans are computed in

inline bool all_finite(const std::vector<sample>& values)
{
    return std::all_of(values.begin(), values.end(), [](sample value) {
        return std::isfinite(value.real()) && std::isfinite(value.imag());
    });
}

} // namespace thpofdma::kernels
