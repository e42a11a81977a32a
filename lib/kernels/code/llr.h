#pragma once

#include <cstdint>

namespace thpofdma::kernels
{

/// llr_scale ln(P(0) / P(1)), rounded and within +-llr_limit. Positive means 0.
using llr = std::int8_t;

constexpr int llr_scale = 4;
constexpr int llr_limit = 63;

} // namespace thpofdma::kernels
