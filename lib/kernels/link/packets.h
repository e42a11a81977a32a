#pragma once

#include "kernels/link/bytes.h"

#include <deque>

namespace thpofdma::kernels
{

// A frame carries one block of bytes for each user. Packets are cut into fragments to fill it.

constexpr std::size_t max_packet_size = 16384;

/// The seed that scrambles a user's block.
constexpr std::uint64_t block_seed(std::uint32_t frame, std::size_t user)
{
    return (std::uint64_t{frame} << 11U) + user + 1;
}

/// One user's packets that wait to be sent.
class packet_queue
{
public:
    packet_queue(std::size_t user, std::size_t capacity);

    /// False if the packet was dropped: it is empty or too long, or the queue is full.
    bool push(const std::uint8_t* payload, std::size_t size);

    /// Fills a block with fragments, then zeros.
    void fill(bytes& block);

    std::size_t waiting() const { return d_packets.size(); }
    std::uint64_t sent() const { return d_sent; }

private:
    std::uint16_t d_user;
    std::size_t d_capacity;
    std::deque<bytes> d_packets;
    std::size_t d_offset = 0; // into the first packet
    std::uint64_t d_sent = 0;
};

/// Joins one user's fragments, and lets out only packets whose CRC holds.
class packet_assembler
{
public:
    struct packet {
        const std::uint8_t* payload; // valid until the next call
        std::size_t size;
        std::uint16_t sequence;
    };

    explicit packet_assembler(std::size_t user);

    /// Reads `block` from `position` on, up to the end of the next intact packet, if there is one.
    bool next(const bytes& block, std::size_t& position, packet& found);

    std::uint64_t delivered() const { return d_delivered; }

    /// Packets skipped between those delivered, by their sequence numbers.
    std::uint64_t lost() const { return d_lost; }

private:
    bool accept(packet& found);

    std::uint16_t d_user;
    bytes d_packet;
    std::uint16_t d_expected = 0;
    std::uint64_t d_delivered = 0;
    std::uint64_t d_lost = 0;
};

} // namespace thpofdma::kernels
