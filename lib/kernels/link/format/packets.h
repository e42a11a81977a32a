#pragma once

#include "kernels/link/traffic/packet_receiver.h"
#include "kernels/link/traffic/packet_sender.h"

#include <deque>
#include <optional>

namespace thpofdma::kernels
{

// Packets in formats without acknowledgements. A frame carries one block of bytes for each user,
// and packets are cut into fragments to fill it.

/// One user's packets that wait to be sent.
class packet_queue : public packet_sender
{
public:
    enum class verdict : std::uint8_t { queued, bad_size, full };

    packet_queue(std::size_t user, std::size_t capacity);

    verdict push(const std::uint8_t* payload, std::size_t size);

    void accept(const std::uint8_t* payload, std::size_t size) override { push(payload, size); }
    void fill(std::uint64_t /*frame*/, bytes& payload, std::size_t /*block_bytes*/) override
    {
        fill(payload);
    }
    std::uint64_t backlog() const override;
    counters count() const override;

    /// Fills a block with fragments, then zeros.
    void fill(bytes& block);

    std::size_t waiting() const { return d_packets.size(); }
    std::uint64_t sent() const { return d_sent; }

    /// Of the packets sent, with their wrapping.
    std::uint64_t bytes_sent() const { return d_bytes_sent; }

private:
    std::uint16_t d_user;
    std::size_t d_capacity;
    std::deque<bytes> d_packets;
    std::size_t d_offset = 0; // into the first packet
    std::uint64_t d_sent = 0;
    std::uint64_t d_bytes_sent = 0;
    std::uint64_t d_bytes_queued = 0; // ever
};

/// Joins one user's fragments, and lets out only packets whose CRC holds.
class packet_assembler : public packet_receiver
{
public:
    explicit packet_assembler(std::size_t user) : d_user(static_cast<std::uint16_t>(user)) {}

    /// The packets that end in this block. It has failed if a CRC, a fragment or its padding is
    /// wrong, or if it is `doubtful` and no packet shows otherwise.
    std::vector<packet> read(const bytes& block, bool doubtful = false);

    /// Its one block has no CRC, so a flag that it is not intact only makes it doubtful.
    std::vector<packet> read(std::uint32_t frame,
                             const bytes& payload,
                             std::size_t block_bytes,
                             const std::vector<std::uint8_t>& intact) override;

    void miss(std::size_t size) override;

    /// For a base station that has started again, and numbers its packets afresh.
    void forget_sequence() { d_expected.reset(); }

    delivery count() const override;

private:
    std::size_t find_intact(const bytes& block, std::size_t from) const;
    bool accept(std::vector<packet>& found);

    std::uint16_t d_user;
    std::uint32_t d_frame = 0;
    bytes d_packet;
    std::optional<std::uint16_t> d_expected;
    std::uint64_t d_delivered = 0;
    std::uint64_t d_lost = 0;
    std::uint64_t d_failed = 0;
    std::uint64_t d_unresolved_blocks = 0; // that failed since the last packet
    std::uint64_t d_unresolved_bytes = 0;
};

} // namespace thpofdma::kernels
