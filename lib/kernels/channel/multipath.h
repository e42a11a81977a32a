#pragma once

#include "kernels/sample.h"
#include "kernels/simd/simd.h"

namespace thpofdma::kernels
{

/// Impulse responses from every input to every output, row-major (outputs, inputs, length).
struct tap_matrix {
    std::size_t n_outputs;
    std::size_t n_inputs;
    std::size_t length;
    std::vector<sample> taps;
};

/// A matrix of FIR filters, run sample by sample. It remembers its input between calls.
class multipath
{
public:
    explicit multipath(tap_matrix matrix);

    /// Replaces the taps by as many others.
    void set_taps(const std::vector<sample>& taps) { d_matrix.taps = taps; }

    void run(const sample* const* inputs, sample* const* outputs, std::size_t count);

private:
    tap_matrix d_matrix;
    std::size_t d_row;
    aligned_array<float> d_window; // per input: a row of real parts, then one of imaginary parts
};

/// sum[i] += a[i] b[i], for a `count` that is a multiple of max_lanes.
void multiply_accumulate(const sample* a, const sample* b, sample* sum, std::size_t count);

} // namespace thpofdma::kernels
