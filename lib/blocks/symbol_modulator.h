#pragma once

#include "kernels/modem/carrier_map.h"
#include "kernels/require.h"

#include <gnuradio/fft/fft.h>

namespace gr::thpofdma
{

/// Turns one antenna's subcarriers into an OFDM symbol with its prefix. The FFT is GNU Radio's.
class symbol_modulator
{
public:
    symbol_modulator(::thpofdma::kernels::carrier_map map, int cp_len)
        : d_map(std::move(map)),
          d_cp_len(::thpofdma::kernels::require_range("cp_len", cp_len, 0, d_map.fft_len())),
          d_fft(static_cast<int>(d_map.fft_len()))
    {
        std::fill_n(d_fft.get_inbuf(), d_map.fft_len(), gr_complex{});
    }

    std::size_t symbol_len() const { return d_cp_len + d_map.fft_len(); }

    /// Returns the end of the subcarriers that it read.
    const gr_complex* run(const gr_complex* subcarriers, gr_complex* out)
    {
        return run(subcarriers, out, [](const gr_complex* from, gr_complex* to, std::size_t count) {
            std::copy_n(from, count, to);
        });
    }

    /// The same, where copy(from, to, count) may change the samples on their way out.
    template <typename Copy>
    const gr_complex* run(const gr_complex* subcarriers, gr_complex* out, Copy copy)
    {
        d_map.to_bins(subcarriers, d_fft.get_inbuf());
        d_fft.execute();
        const gr_complex* body = d_fft.get_outbuf();
        copy(body + d_map.fft_len() - d_cp_len, out, d_cp_len);
        copy(body, out + d_cp_len, d_map.fft_len());
        return subcarriers + d_map.n_subcarriers();
    }

private:
    ::thpofdma::kernels::carrier_map d_map;
    std::size_t d_cp_len;
    fft::fft_complex_rev d_fft;
};

} // namespace gr::thpofdma
