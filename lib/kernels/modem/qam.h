#pragma once

#include "kernels/sample.h"

namespace thpofdma::kernels
{

// Square QAM on the odd integers. A label's high half is the Gray code of the I level and its low
// half that of the Q level, counted from the most negative.

constexpr unsigned max_qam_bits = 10;

constexpr bool is_qam_size(long long size)
{
    return size == 4 || size == 16 || size == 64 || size == 256 || size == 1024;
}

/// log2(size)
constexpr unsigned qam_bits(int size)
{
    return static_cast<unsigned>(__builtin_ctz(static_cast<unsigned>(size)));
}

/// Levels per axis, sqrt(size).
constexpr int qam_side(int size) { return 1 << (qam_bits(size) / 2); }

constexpr float fold_period(int size) { return static_cast<float>(2 * qam_side(size)); }

/// The constellation, indexed by label.
const sample* qam_points(int size);

} // namespace thpofdma::kernels
