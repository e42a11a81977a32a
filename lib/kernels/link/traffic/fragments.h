// Packets in code blocks, and their acknowledgement. docs/traffic.md draws both.
//
// Every byte has a place: its packet's number times max_packet_size, plus its offset in the packet.
// A packet's last byte also covers the places up to the next packet. So what was sent, what was
// lost and what has arrived are all spans of places, however the packets were cut into blocks.
#pragma once

#include "kernels/link/traffic/packet_sender.h"
#include "kernels/link/traffic/spans.h"

#include <optional>

namespace thpofdma::kernels
{

constexpr std::uint64_t place_of(std::uint64_t packet) { return packet * max_packet_size; }
constexpr std::uint64_t packet_at(std::uint64_t place) { return place / max_packet_size; }
constexpr std::size_t offset_at(std::uint64_t place) { return place % max_packet_size; }

/// The first place from `least` on that has these low 32 bits, which are all that is sent.
constexpr std::uint64_t place_from(std::uint64_t least, std::uint64_t low_bits)
{
    return least + static_cast<std::uint32_t>(low_bits - least);
}

/// The most that is ever unconfirmed. It is an eighth of the numbers that 32 bits tell apart.
constexpr std::uint64_t window_packets = 1U << 15U;
constexpr std::uint64_t max_window_bytes = 1U << 24U;

struct fragment {
    static constexpr std::size_t prefix_size = 2, place_size = 4;
    static constexpr std::size_t framing = prefix_size + place_size;

    std::uint64_t place;
    const std::uint8_t* data;
    std::size_t size;
    bool last;   // of its packet
    bool oldest; // no earlier packet will be sent again

    std::uint64_t end() const { return last ? place_of(packet_at(place) + 1) : place + size; }
};

class fragment_writer
{
public:
    fragment_writer(std::uint8_t* block, std::size_t size) : d_at(block), d_end(block + size) {}

    /// The most bytes that a next fragment from `place` can have, if there is room for one at all.
    std::optional<std::size_t> room(std::uint64_t place) const;

    void write(const fragment& piece);

    /// Fills the rest with zeros.
    void pad() { std::fill(d_at, d_end, 0); }

private:
    std::uint8_t *d_at, *d_end;
    std::optional<std::uint64_t> d_place; // at which a fragment need not say so
};

class fragment_reader
{
public:
    fragment_reader(const std::uint8_t* block, std::size_t size) : d_at(block), d_end(block + size)
    {
    }

    /// Nothing at the padding, or at what is no fragment. Only its place's low 32 bits count.
    std::optional<fragment> next();

private:
    const std::uint8_t *d_at, *d_end;
    std::optional<std::uint64_t> d_place;
};

/// What a terminal has of its packets.
struct receipt {
    static constexpr std::size_t max_spans = 31; // which fill a report's 255 bytes

    bool paused = false;      // its byte output is full, and it wants nothing new
    std::uint64_t wanted = 0; // the first place that it lacks
    std::vector<span> held;   // the first max_spans beyond that

    /// Whether there may be more spans than it lists.
    bool is_cut() const { return held.size() == max_spans; }
    std::uint64_t end() const { return held.empty() ? wanted : held.back().end; }
};

bytes write_receipt(const receipt& from);

/// Takes `wanted` to be `least` or beyond. Nothing unless the bytes are a receipt.
std::optional<receipt> parse_receipt(const bytes& data, std::uint64_t least);

} // namespace thpofdma::kernels
