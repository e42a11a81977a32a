#pragma once

#include "kernels/plan.h"
#include "kernels/simd/simd.h"

namespace thpofdma::kernels
{

/// One user's linear receiver: applies each stream's row of G, folds, and slices.
class detector
{
public:
    static constexpr std::size_t piece_length = 4;
    static constexpr std::size_t longest_chunk = 128;
    static constexpr std::size_t staging = max_antennas * max_lanes; // samples, over all antennas

    /// Neighbouring subcarriers that one short copy brings together. Users tend to hold
    /// neighbours, and this is faster than gather instructions.
    struct piece {
        std::uint32_t from; // antenna 0's sample, from the batch's start
        std::uint16_t to;   // from the chunk's start
        std::uint16_t length;
    };

    /// The streams of `batch` successive OFDM symbols as one row, so that vectors are full even
    /// when a user has few streams. The row is worked through in chunks.
    struct layout {
        std::size_t n_subcarriers;
        std::size_t n_rx;
        std::size_t streams;
        std::size_t batch;
        std::size_t chunk;
        std::size_t width;                      // of the row, padded
        std::vector<std::vector<piece>> pieces; // by chunk
        aligned_array<float> tables; // rows of period, 1 / period, side, then G by antenna
    };

    /// A stream as a terminal knows it without a plan.
    struct stream_format {
        std::size_t subcarrier;
        int qam;
        bool folded;
    };

    detector(const plan& plan, std::size_t user);

    /// Every filter is zero until set_filter(). Throws std::invalid_argument for a bad stream.
    detector(std::size_t n_subcarriers,
             std::size_t n_rx,
             const std::vector<stream_format>& streams);

    /// Replaces a stream's row of G by the n_rx values at `row`. Not safe during run().
    void set_filter(std::size_t stream, const sample* row);

    std::size_t n_subcarriers() const { return d_layout.n_subcarriers; }
    std::size_t n_rx() const { return d_layout.n_rx; }

    /// QAM sizes of the user's streams, in the order given, or that of plan::streams_of().
    const std::vector<std::int32_t>& qam() const { return d_qam; }

    /// Turns (symbols, N_R, N) into soft symbols and their labels, both (symbols, streams).
    /// Labels are valid for any input, even NaN. Safe to call from several threads.
    void run(const sample* received, sample* soft, std::int32_t* labels, std::size_t symbols) const;

private:
    detector(const plan& plan, const std::vector<stream>& streams);

    layout d_layout;
    std::vector<std::int32_t> d_qam;
};

} // namespace thpofdma::kernels
