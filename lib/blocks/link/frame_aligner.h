#pragma once

#include "kernels/link/preamble_search.h"

#include <gnuradio/fft/fft.h>

namespace gr::thpofdma
{

namespace kernels = ::thpofdma::kernels;

/// Settles what the preamble leaves open, from the sounding's power delay profile.
///
/// Only the right number of whole turns gathers the profile into a cyclic prefix's length, and
/// where it gathers is where the FFT window sees no other symbol.
class frame_aligner
{
public:
    using candidate = kernels::preamble_search::candidate;

    /// `format` must outlive the aligner.
    explicit frame_aligner(const kernels::frame_format& format);

    /// Moves the start by less than fft_len, to just before the first path.
    candidate refine(const kernels::sample_window& window, const candidate& rough);

private:
    struct placement {
        std::int64_t shift; // from the rough start
        double energy;      // within the prefix
    };

    void separate_antennas(const kernels::sample_window& window, const candidate& rough);
    void measure_profile(double turn);
    placement place_prefix();

    const kernels::frame_format& d_format;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_reverse;
    std::vector<std::size_t> d_bins;
    std::vector<gr_complex> d_undo;      // (N_T, carriers): the weights' inverse, tapered
    std::vector<gr_complex> d_separated; // (N_T, N_R, fft_len)
    std::vector<gr_complex> d_ramp;
    std::vector<float> d_profile;
    std::vector<double> d_inside; // the profile's sum over a prefix, from each delay on
};

/// exp(-j step i) for each i.
void fill_ramp(std::vector<gr_complex>& ramp, double step);

} // namespace gr::thpofdma
