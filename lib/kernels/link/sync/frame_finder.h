#pragma once

#include "kernels/link/sync/frame_aligner.h"
#include "kernels/modem/carrier_map.h"

namespace thpofdma::kernels
{

/// Finds frames in a terminal's samples, takes out their carrier offset, and gives their OFDM
/// symbols from the sounding on.
///
/// It runs ofdm_demodulator's kernel and not that block, which would copy every sample once more.
class frame_finder
{
public:
    struct found {
        std::int64_t start; // the sample at which the preamble began
        double offset;      // of the carrier, in subcarrier spacings
    };

    struct progress {
        std::size_t read = 0;       // samples of each input
        std::optional<found> frame; // whose first symbol comes next
        bool wrote = false;         // a symbol
        bool ends_part = false;     // which was the last of a head or of a body
    };

    /// `format` must outlive the finder.
    frame_finder(const frame_format& format, const fourier& transform);

    /// Whether the next step can do nothing without more samples.
    bool is_starved() const { return needed() > 0; }

    /// Reads, searches or writes a little. The inputs have `available` samples from `offset` on,
    /// and `symbol` has room for (N_R, carriers).
    progress
    step(const void* const* inputs, std::size_t offset, std::size_t available, sample* symbol);

    /// Gives up the present frame.
    void resume_search() { d_symbols_left = 0; }

private:
    std::size_t needed() const;
    std::optional<found> search();

    const frame_format& d_format;
    preamble_search d_search;
    frame_aligner d_aligner;
    fourier d_transform;
    carrier_map d_carriers;
    std::int64_t d_length;  // of a symbol
    std::int64_t d_overlap; // samples at a frame's end that are searched again
    sample_window d_window;
    std::int64_t d_position = 0;
    std::size_t d_symbols_left = 0; // 0 while searching
    std::vector<sample> d_ramp;
    precise d_phasor;
    precise d_advance;
};

} // namespace thpofdma::kernels
