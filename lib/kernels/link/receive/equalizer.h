#pragma once

#include "kernels/link/format/header.h"
#include "kernels/link/receive/tracker.h"
#include "kernels/modem/detector.h"

namespace thpofdma::kernels
{

/// Turns a frame's body into one user's symbols and soft bits.
///
/// It runs mt_receiver's kernel and not that block, whose filters are fixed by a plan: these are
/// learnt from the pilots, and refined as the frame goes on.
class equalizer
{
public:
    /// `format` must outlive the equalizer.
    equalizer(const frame_format& format, std::size_t user);

    /// Where the caller puts the body's symbols.
    symbol_grid& body() { return d_body; }

    void run(const header& allocation, double noise_power);

    std::size_t n_streams() const { return d_streams.size(); }

    /// (data symbols, streams), folded. Streams are ordered by slot, then by subcarrier.
    const std::vector<sample>& symbols() const { return d_symbols; }

    /// In the order sent: positive for 1, and about 1 in size.
    const std::vector<float>& soft_bits() const { return d_soft; }

    /// The symbols' mean-square error, if these were the bits sent.
    double mse(const bytes& sent);

    const tracker& tracked() const { return d_tracker; }

private:
    void filter(const header& allocation, double noise_power);
    void detect(const detector& receiver, std::size_t first, std::size_t count);
    void demap();

    const frame_format& d_format;
    int d_user;
    symbol_grid d_body;
    tracker d_tracker;
    std::vector<detector::stream_format> d_streams;
    std::vector<sample> d_symbols;
    std::vector<sample> d_errors; // from the nearest points
    std::vector<std::int32_t> d_labels;
    std::vector<float> d_soft;
};

} // namespace thpofdma::kernels
