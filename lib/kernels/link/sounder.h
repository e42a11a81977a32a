#pragma once

#include "kernels/link/phase_tracker.h"
#include "kernels/link/report.h"

namespace thpofdma::kernels
{

/// The unit QPSK symbol that header bits `2 index` and `2 index + 1` become.
sample header_symbol(const bytes& coded, std::size_t index);

/// Learns the channel from a frame's head.
///
/// The header goes out with the same weights as the sounding. The sounding is enough to read it,
/// and once its CRC holds it is several times as much sounding again.
class sounder
{
public:
    /// `format` must outlive the sounder.
    explicit sounder(const frame_format& format);

    /// Where the caller puts the head's symbols.
    symbol_grid& head() { return d_head; }

    /// Soft values of the header's coded bits: positive for 1, and about 1 in size.
    void demodulate_header(std::vector<float>& soft);

    /// Sets the channel and noise power of `into`, given the header as sent and its amplitude.
    /// Returns the head's signal-to-noise ratio.
    double measure(const bytes& coded_header, float amplitude, report& into);

private:
    void straighten(std::size_t first_known_carrier);
    double average_beams(std::size_t symbols);

    const frame_format& d_format;
    symbol_grid d_head;
    symbol_grid d_beams; // what arrives of each symbol's weights
    phase_tracker d_tracker;
};

} // namespace thpofdma::kernels
