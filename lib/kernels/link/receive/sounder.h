#pragma once

#include "kernels/link/format/header.h"
#include "kernels/link/receive/tracker.h"
#include "kernels/link/reports/report.h"

namespace thpofdma::kernels
{

/// Soft values of a header's coded bits.
struct header_bits {
    std::vector<float> values; // positive for 1, and about 1 in size
    float certainty = 0;       // the log-likelihood ratio of a value of 1
    double snr = 0;            // of the sounding, on an antenna
};

/// Learns the channel and the noise from a frame's head.
///
/// In symbol j each carrier brings y[j] = A H w[j] q[j] + noise, where the weights w are orthogonal
/// over N_T symbols, and q is 1 in the sounding and the header's QPSK symbol after it. So
///     H = mean over j of y[j] conj(q[j]) w[j]^H / A,
/// and what that leaves of y is the noise. The sounding alone is enough to read q, and once the
/// header's CRC holds it is sounding too.
class sounder
{
public:
    /// Without this limit, a channel with no noise would have the power lowered for ever.
    static constexpr double max_snr = 1e8;

    /// `format` must outlive the sounder.
    explicit sounder(const frame_format& format);

    /// Where the caller puts the head's symbols.
    symbol_grid& head() { return d_head; }

    void demodulate_header(header_bits& soft);

    /// Sets the channel, its least error and the noise power, given the header as sent.
    /// Returns the power that arrived on a carrier.
    double measure(const bytes& coded_header, float amplitude, report& into);

    const tracker& tracked() const { return d_tracker; }

private:
    double average_beams(std::size_t symbols);
    double noise_of(std::size_t symbols, double power) const;

    const frame_format& d_format;
    symbol_grid d_head;
    symbol_grid d_beams; // what arrives of each symbol's weights
    tracker d_tracker;
};

} // namespace thpofdma::kernels
