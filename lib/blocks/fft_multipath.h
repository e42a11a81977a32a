#pragma once

#include "kernels/channel/multipath.h"

#include <gnuradio/fft/fft.h>

namespace gr::thpofdma
{

namespace kernels = ::thpofdma::kernels;

/// The filter matrix of kernels::multipath by overlap-save, on blocks of a fixed length.
class fft_multipath
{
public:
    fft_multipath(const kernels::tap_matrix& matrix, std::size_t block_len);

    void set_taps(const std::vector<gr_complex>& taps);

    /// `count` is a multiple of the block length.
    void run(const gr_complex* const* inputs, gr_complex* const* outputs, std::size_t count);

private:
    std::size_t d_n_outputs;
    std::size_t d_n_inputs;
    std::size_t d_memory;
    std::size_t d_block_len;
    std::size_t d_size;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    std::vector<gr_complex> d_responses; // (outputs, inputs, size)
    std::vector<gr_complex> d_history;   // (inputs, memory)
    std::vector<gr_complex> d_spectra;   // (inputs, size)
};

} // namespace gr::thpofdma
