#pragma once

#include <gnuradio/thpofdma/api.h>

#include <cstddef>
#include <vector>

namespace gr::thpofdma
{

//! What a base station and its terminals agree on beforehand.
struct link_settings {
    int n_subcarriers; //!< that carry data
    int n_users;
    int n_rx;
    int n_tx;
    int fft_len;
    int cp_len;
    int data_symbols; //!< in a frame
    bool coded;
};

//! What follows from the settings. Lengths are in OFDM symbols.
struct link_layout {
    std::vector<int> carriers; //!< FFT bins: the subcarriers, then the tracking carriers
    std::size_t preamble_symbols;
    std::size_t sounding_symbols;
    std::size_t header_symbols;
    std::size_t header_repeats;
    std::size_t pilot_symbols;
    std::size_t frame_symbols;
};

//! Throws std::invalid_argument for settings that make no frame, as every block of the link does.
THPOFDMA_API link_layout layout_of(const link_settings& settings);

} // namespace gr::thpofdma
