#pragma once

#include "kernels/link/format/frame_encoder.h"
#include "kernels/link/transmit/frame_writer.h"
#include "kernels/modem/mapper.h"
#include "kernels/modem/precoder.h"

#include <optional>

namespace thpofdma::kernels
{

/// Makes a frame's symbols from the users' payloads: codes, maps, precodes and adds the rest.
///
/// It runs the kernels of ofdma_mapper and thp_precoder a few symbols at a time. As a chain of
/// blocks, each would read the plan again, and the frame would leave the cache between them.
class transmitter
{
public:
    /// Fills a user's payload, which is a whole number of code blocks of `block_bytes`.
    using filler = std::function<void(std::size_t user, bytes& payload, std::size_t block_bytes)>;

    /// `format` must outlive the transmitter.
    explicit transmitter(const frame_format& format);

    /// For the frames that begin from now on.
    void adopt(const link_plan& plan);

    void begin_frame(std::uint32_t frame, const filler& fill);

    /// The frame's symbol `index`, (N_T, carriers), or null if it is silent. Ask for each in turn.
    /// Valid until the next call.
    const sample* symbol(std::size_t index);

    /// Writes the users' slots of `count` data symbols (N_T, N), before precoding.
    void map(std::size_t first, std::size_t count, sample* out) const;

private:
    const sample* body_symbol(std::size_t index);
    void
    map(const std::vector<bytes>& bits, std::size_t first, std::size_t count, sample* out) const;
    void precode(const std::vector<bytes>& bits, std::size_t first, std::size_t count);

    const frame_format& d_format;
    frame_writer d_writer;
    header d_header;
    std::vector<mapper> d_mappers;
    std::optional<precoder> d_precoder;
    bool d_silent_body = true;
    std::unique_ptr<frame_encoder> d_encoder;
    bytes d_payload, d_coded_header;
    std::vector<bytes> d_coded, d_probes; // for each user
    aligned_array<sample> d_mapped;       // a batch of (N_T, N)
    aligned_array<sample> d_symbols;      // a batch of (N_T, carriers)
};

} // namespace thpofdma::kernels
