#pragma once

#include "kernels/link/phase_tracker.h"
#include "kernels/link/receive_filter.h"

namespace thpofdma::kernels
{

/// Turns a frame's body into one user's symbols and soft bits.
class equalizer
{
public:
    /// `format` must outlive the equalizer.
    equalizer(const frame_format& format, std::size_t user);

    /// Where the caller puts the body's symbols.
    symbol_grid& body() { return d_body; }

    void run(const header& allocation, double noise_power);

    std::size_t n_streams() const { return d_streams.size(); }

    /// (streams, data symbols), folded. Streams are ordered by slot, then by subcarrier.
    const std::vector<sample>& symbols() const { return d_symbols; }

    /// In the order sent: positive for 1, and about 1 in size.
    const std::vector<float>& soft_bits() const { return d_soft; }

    /// Mean squared distance to the nearest point, which understates an MSE above about 0.3.
    double mse() const { return d_mse; }

    const phase_tracker& tracker() const { return d_tracker; }

private:
    struct entry {
        std::size_t subcarrier;
        std::size_t slot;
        lattice points;
        double error;
    };

    void list_streams(const header& allocation);
    void filter(const frame_context& frame);
    void demap(unsigned bits);

    const frame_format& d_format;
    std::size_t d_user;
    symbol_grid d_body;
    phase_tracker d_tracker;
    std::vector<entry> d_streams;
    std::vector<std::size_t> d_position; // of each of the user's (subcarrier, slot) in d_streams
    std::vector<own_stream> d_together;
    std::vector<sample> d_symbols;
    std::vector<float> d_soft;
    double d_mse = 0;
};

} // namespace thpofdma::kernels
