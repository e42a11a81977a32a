#pragma once

#include "kernels/link/format/bytes.h"

#include <memory>

namespace thpofdma::kernels
{

class byte_queue;

/// What has become of a user's packets.
struct delivery {
    std::uint64_t packets_ok = 0;
    /// By the gaps in their sequence numbers. Where nothing is sent again, each failed block counts
    /// as one until the next packet shows how many there were.
    std::uint64_t packets_lost = 0;
    std::uint64_t blocks_failed = 0;
    std::uint64_t packet_progress = 0; // bytes that have come of packets not yet let out
};

/// Turns one user's share of each frame back into packets, and lets out only those whose CRC holds.
class packet_receiver
{
public:
    struct packet {
        bytes payload;
        std::uint16_t sequence;
    };

    virtual ~packet_receiver() = default;

    /// The packets that this frame releases, in order. Call it for every frame whose header was
    /// read. `payload` is one block of `block_bytes` for each flag of `intact`, and may be empty.
    virtual std::vector<packet> read(std::uint32_t frame,
                                     const bytes& payload,
                                     std::size_t block_bytes,
                                     const std::vector<std::uint8_t>& intact) = 0;

    /// For a payload of about this size that never arrived.
    virtual void miss(std::size_t /*size*/) {}

    /// The whole packets that still wait for an earlier one, once no more frames will come.
    virtual std::vector<packet> give_up() { return {}; }

    /// For the next report.
    virtual bytes acknowledgement() const { return {}; }

    virtual delivery count() const = 0;
};

/// \param acknowledges Whether the format's reports carry acknowledgements.
/// \param stream For such a format: where the packets go as a byte stream too.
std::shared_ptr<packet_receiver> make_packet_receiver(std::size_t user,
                                                      bool acknowledges,
                                                      std::shared_ptr<byte_queue> stream = nullptr);

} // namespace thpofdma::kernels
