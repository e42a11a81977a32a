#pragma once

#include "kernels/link/format/version.h"
#include "kernels/modem/carrier_map.h"

#include <array>
#include <cstddef>
#include <vector>

namespace thpofdma::kernels
{

/// Where everything lies in a frame; docs/link-formats.md draws it. A frame is the preamble, the
/// head (sounding and header), the body (precoded pilots, data with a probe among them, and closing
/// pilots) and one silent symbol.
struct frame_format {
    static constexpr std::size_t max_rx = 16;
    static constexpr std::size_t max_tx = 64;
    static constexpr std::size_t n_tracking = 4;
    /// Neighbours' products sum to zero, so that DC and tones do not look like a preamble.
    static constexpr std::array<float, 5> preamble_signs = {1, 1, -1, 1, 1};

    /// A `block` of 0 chooses one. Throws std::invalid_argument for settings that make no frame.
    frame_format(int subcarriers,
                 int users,
                 int rx,
                 int tx,
                 int fft,
                 int cp,
                 int data,
                 bool code,
                 int number,
                 int block = 0);

    std::size_t n_subcarriers, n_users, n_rx, n_tx, fft_len, cp_len, data_symbols;
    bool coded;
    const link_version& version;
    std::size_t resource_block; // so many neighbouring subcarriers share their owners and sizes

    std::size_t n_carriers; // the plan's subcarriers, then the tracking carriers
    std::size_t symbol_len;
    std::size_t sounding_symbols;
    std::size_t header_repeats = 1;
    std::size_t header_bytes = 0; // without the code's CRC
    std::size_t header_symbols = 0;
    std::size_t pilot_symbols = 0; // before the data
    std::size_t probe_symbols = 0;
    std::size_t closing_symbols = 0;
    double audible_snr = 0; // of the head on an antenna and carrier, at which it is safely read
    std::vector<int> bins;  // of each carrier, signed

    std::size_t head_symbols() const { return sounding_symbols + header_symbols; }
    std::size_t body_symbols() const
    {
        return pilot_symbols + data_symbols + probe_symbols + closing_symbols;
    }
    std::size_t lead_symbols() const
    {
        return preamble_signs.size() + head_symbols() + pilot_symbols;
    }
    std::size_t frame_symbols() const
    {
        return preamble_signs.size() + head_symbols() + body_symbols() + 1;
    }
    std::size_t header_coded_bits() const { return 2 * n_subcarriers * header_symbols; }

    /// The share of symbols without data.
    double overhead() const
    {
        return 1 - static_cast<double>(data_symbols) / static_cast<double>(frame_symbols());
    }

    /// Where in the body the probe lies. An error that grows with the square of the time from the
    /// frame's middle has its mean about four fifths of the way through.
    std::size_t probe_index() const { return pilot_symbols + data_symbols / 10 * 8; }

    /// Where in the body a data symbol lies.
    std::size_t body_index(std::size_t data_symbol) const
    {
        const std::size_t index = pilot_symbols + data_symbol;
        return index < probe_index() ? index : index + probe_symbols;
    }

    carrier_map carriers() const
    {
        return {static_cast<int>(n_carriers), static_cast<int>(fft_len), bins};
    }

    /// A turn in radians a symbol, as a frequency in subcarrier spacings.
    double in_spacings(double turn) const
    {
        return turn / (2 * M_PI) * static_cast<double>(fft_len) / static_cast<double>(symbol_len);
    }

    /// Unit weights of one antenna (or slot) on every carrier. They are orthogonal between
    /// antennas over n_tx symbols, after which they repeat.
    const sample* weights(std::size_t symbol, std::size_t antenna) const
    {
        return &d_weights[(symbol % n_tx * n_tx + antenna) * n_carriers];
    }

private:
    std::vector<sample> d_weights;
};

} // namespace thpofdma::kernels
