#include "kernels/channel/multipath.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/channel/multipath.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{

// One output's next `count` samples, rounded up to whole steps. `window` is the first new sample.
void filter_window(const tap_matrix& matrix,
                   std::size_t output,
                   const float* window,
                   std::size_t row,
                   sample* out,
                   std::size_t count)
{
    constexpr std::size_t vectors = 4; // independent sums hide the latency of the multiply-add
    for (std::size_t i = 0; i < count; i += vectors * lanes<float>) {
        complex_vec<float> sums[vectors];
        std::fill_n(sums, vectors, splat_complex(sample{}));
        const sample* tap = &matrix.taps[output * matrix.n_inputs * matrix.length];
        for (std::size_t input = 0; input < matrix.n_inputs; ++input) {
            const float* now = window + 2 * input * row + i;
            for (std::size_t delay = 0; delay < matrix.length; ++delay) {
                const auto weight = splat_complex(*tap++);
                for (std::size_t v = 0; v < vectors; ++v) {
                    add_product(sums[v], weight, load_split(now - delay + v * lanes<float>, row));
                }
            }
        }
        for (std::size_t v = 0; v < vectors; ++v) {
            store_samples(sums[v], out + i + v * lanes<float>);
        }
    }
}

void add_products(const sample* a, const sample* b, sample* sum, std::size_t count)
{
    for (std::size_t i = 0; i < count; i += lanes<float>) {
        auto total = load_samples(sum + i);
        add_product(total, load_samples(a + i), load_samples(b + i));
        store_samples(total, sum + i);
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(filter_window);
HWY_EXPORT(add_products);

constexpr std::size_t tile = 16 * max_lanes;

} // namespace

multipath::multipath(tap_matrix matrix)
    : d_matrix(std::move(matrix)), d_row(d_matrix.length - 1 + tile),
      d_window(2 * d_matrix.n_inputs * d_row)
{
}

void multipath::run(const sample* const* inputs, sample* const* outputs, std::size_t count)
{
    const std::size_t memory = d_matrix.length - 1;
    std::array<sample, tile> filtered;
    for (std::size_t first = 0; first < count; first += tile) {
        const std::size_t fresh = std::min(tile, count - first);
        for (std::size_t input = 0; input < d_matrix.n_inputs; ++input) {
            float* real = &d_window[2 * input * d_row + memory];
            for (std::size_t i = 0; i < fresh; ++i) {
                real[i] = inputs[input][first + i].real();
                real[d_row + i] = inputs[input][first + i].imag();
            }
        }
        for (std::size_t output = 0; output < d_matrix.n_outputs; ++output) {
            HWY_DYNAMIC_DISPATCH(filter_window)
            (d_matrix, output, &d_window[memory], d_row, filtered.data(), fresh);
            std::copy_n(filtered.begin(), fresh, outputs[output] + first);
        }
        for (std::size_t row = 0; row < 2 * d_matrix.n_inputs; ++row) {
            float* start = &d_window[row * d_row];
            std::copy(start + fresh, start + fresh + memory, start);
        }
    }
}

void multiply_accumulate(const sample* a, const sample* b, sample* sum, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(add_products)(a, b, sum, count);
}

} // namespace thpofdma::kernels
#endif
