#include "kernels/link/packets.h"

#include <algorithm>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t fragment_prefix = 4; // the packet's length, and the fragment's offset in it
constexpr std::size_t packet_prefix = 4;   // user and sequence number
constexpr std::size_t wrapping = packet_prefix + crc_size;

} // namespace

packet_queue::packet_queue(std::size_t user, std::size_t capacity)
    : d_user(static_cast<std::uint16_t>(user)), d_capacity(capacity)
{
}

bool packet_queue::push(const std::uint8_t* payload, std::size_t size)
{
    if (size == 0 || size > max_packet_size || d_packets.size() >= d_capacity) {
        return false;
    }
    bytes packet(size + wrapping);
    store(packet.data(), d_user);
    store(&packet[2], static_cast<std::uint16_t>(d_sent + d_packets.size()));
    std::copy_n(payload, size, &packet[packet_prefix]);
    seal(packet);
    d_packets.push_back(std::move(packet));
    return true;
}

void packet_queue::fill(bytes& block)
{
    std::fill(block.begin(), block.end(), 0);
    for (std::size_t at = 0; !d_packets.empty() && at + fragment_prefix < block.size();) {
        const bytes& packet = d_packets.front();
        store(&block[at], static_cast<std::uint16_t>(packet.size()));
        store(&block[at + 2], static_cast<std::uint16_t>(d_offset));
        at += fragment_prefix;
        const std::size_t count = std::min(packet.size() - d_offset, block.size() - at);
        std::copy_n(&packet[d_offset], count, &block[at]);
        at += count;
        d_offset += count;
        if (d_offset == packet.size()) {
            d_packets.pop_front();
            d_offset = 0;
            ++d_sent;
        }
    }
}

packet_assembler::packet_assembler(std::size_t user) : d_user(static_cast<std::uint16_t>(user))
{
    d_packet.reserve(max_packet_size + wrapping);
}

bool packet_assembler::next(const bytes& block, std::size_t& position, packet& found)
{
    while (position + fragment_prefix < block.size()) {
        const std::size_t length = load<std::uint16_t>(&block[position]);
        const std::size_t offset = load<std::uint16_t>(&block[position + 2]);
        if (length <= wrapping || length > max_packet_size + wrapping || offset >= length) {
            return false; // padding, or damage that hides where the next fragment starts
        }
        position += fragment_prefix;
        const std::uint8_t* fragment = &block[position];
        const std::size_t count = std::min(length - offset, block.size() - position);
        position += count;
        if (offset != d_packet.size()) {
            d_packet.clear();
        }
        if (offset == d_packet.size()) {
            d_packet.insert(d_packet.end(), fragment, fragment + count);
            if (d_packet.size() == length && accept(found)) {
                return true;
            }
        }
    }
    return false;
}

bool packet_assembler::accept(packet& found)
{
    if (!is_sealed(d_packet.data(), d_packet.size()) ||
        load<std::uint16_t>(d_packet.data()) != d_user) {
        return false;
    }
    found = {&d_packet[packet_prefix], d_packet.size() - wrapping,
             load<std::uint16_t>(&d_packet[2])};
    // A step back is a base station that started again.
    const auto skipped = static_cast<std::int16_t>(found.sequence - d_expected);
    if (d_delivered > 0 && skipped > 0) {
        d_lost += static_cast<std::uint64_t>(skipped);
    }
    d_expected = static_cast<std::uint16_t>(found.sequence + 1);
    ++d_delivered;
    return true;
}

} // namespace thpofdma::kernels
