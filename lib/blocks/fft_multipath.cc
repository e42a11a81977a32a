#include "blocks/fft_multipath.h"

namespace gr::thpofdma
{
namespace
{

std::size_t fft_size_for(std::size_t samples)
{
    std::size_t size = kernels::max_lanes;
    while (size < samples) {
        size *= 2;
    }
    return size;
}

} // namespace

fft_multipath::fft_multipath(const kernels::tap_matrix& matrix, std::size_t block_len)
    : d_n_outputs(matrix.n_outputs), d_n_inputs(matrix.n_inputs), d_memory(matrix.length - 1),
      d_block_len(block_len), d_size(fft_size_for(d_memory + block_len)),
      d_forward(static_cast<int>(d_size)), d_inverse(static_cast<int>(d_size)),
      d_responses(d_n_outputs * d_n_inputs * d_size), d_history(d_n_inputs * d_memory),
      d_spectra(d_n_inputs * d_size)
{
    set_taps(matrix.taps);
}

void fft_multipath::set_taps(const std::vector<gr_complex>& taps)
{
    const std::size_t length = d_memory + 1;
    const float scale = 1.0F / static_cast<float>(d_size);
    std::fill_n(d_forward.get_inbuf(), d_size, gr_complex{});
    for (std::size_t pair = 0; pair < d_n_outputs * d_n_inputs; ++pair) {
        std::copy_n(&taps[pair * length], length, d_forward.get_inbuf());
        d_forward.execute();
        std::transform(d_forward.get_outbuf(), d_forward.get_outbuf() + d_size,
                       &d_responses[pair * d_size],
                       [scale](gr_complex value) { return value * scale; });
    }
}

void fft_multipath::run(const gr_complex* const* inputs,
                        gr_complex* const* outputs,
                        std::size_t count)
{
    gr_complex* window = d_forward.get_inbuf();
    for (std::size_t first = 0; first < count; first += d_block_len) {
        for (std::size_t input = 0; input < d_n_inputs; ++input) {
            gr_complex* history = d_history.data() + input * d_memory;
            std::copy_n(history, d_memory, window);
            std::copy_n(inputs[input] + first, d_block_len, window + d_memory);
            std::copy_n(window + d_block_len, d_memory, history);
            d_forward.execute();
            std::copy_n(d_forward.get_outbuf(), d_size, &d_spectra[input * d_size]);
        }
        for (std::size_t output = 0; output < d_n_outputs; ++output) {
            std::fill_n(d_inverse.get_inbuf(), d_size, gr_complex{});
            for (std::size_t input = 0; input < d_n_inputs; ++input) {
                kernels::multiply_accumulate(&d_responses[(output * d_n_inputs + input) * d_size],
                                             &d_spectra[input * d_size], d_inverse.get_inbuf(),
                                             d_size);
            }
            d_inverse.execute();
            std::copy_n(d_inverse.get_outbuf() + d_memory, d_block_len, outputs[output] + first);
        }
    }
}

} // namespace gr::thpofdma
