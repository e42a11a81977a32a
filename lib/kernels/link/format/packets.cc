#include "kernels/link/format/packets.h"

#include <algorithm>
#include <utility>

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

packet_queue::verdict packet_queue::push(const std::uint8_t* payload, std::size_t size)
{
    if (size == 0 || size > max_packet_size) {
        return verdict::bad_size;
    }
    if (d_packets.size() >= d_capacity) {
        return verdict::full;
    }
    bytes packet(size + wrapping);
    store(packet.data(), d_user);
    store(&packet[2], static_cast<std::uint16_t>(d_sent + d_packets.size()));
    std::copy_n(payload, size, &packet[packet_prefix]);
    seal(packet);
    d_bytes_queued += packet.size();
    d_packets.push_back(std::move(packet));
    return verdict::queued;
}

std::uint64_t packet_queue::backlog() const
{
    return d_bytes_queued - d_bytes_sent - d_offset + fragment_prefix * d_packets.size();
}

packet_sender::counters packet_queue::count() const
{
    const auto whole = static_cast<double>(d_packets.empty() ? 1 : d_packets.front().size());
    return {d_sent, d_bytes_sent, d_packets.size(), static_cast<double>(d_offset) / whole};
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
            d_bytes_sent += packet.size();
            d_packets.pop_front();
            d_offset = 0;
            ++d_sent;
        }
    }
}

std::vector<packet_assembler::packet> packet_assembler::read(const bytes& block, bool doubtful)
{
    std::vector<packet> found;
    bool failed = false;
    bool unresolved = doubtful; // whether damage lies behind the last packet found
    std::size_t at = 0;
    while (at + fragment_prefix < block.size()) {
        const std::size_t start = at;
        const std::size_t length = load<std::uint16_t>(&block[at]);
        const std::size_t offset = load<std::uint16_t>(&block[at + 2]);
        const bool is_fragment =
            length > wrapping && length <= max_packet_size + wrapping && offset < length;
        if (offset != d_packet.size()) {
            d_packet.clear();
        }
        bool sound = is_fragment && offset == d_packet.size();
        if (is_fragment) {
            at = std::min(at + fragment_prefix + length - offset, block.size());
        }
        if (sound) {
            d_packet.insert(d_packet.end(), block.data() + start + fragment_prefix,
                            block.data() + at);
            if (d_packet.size() == length) {
                sound = accept(found);
                d_packet.clear();
                unresolved = !sound;
                failed |= !sound;
            }
        }
        // The damage may be in the length, which would hide every later packet.
        if (const std::size_t next = sound ? at : find_intact(block, start + 1);
            next < block.size()) {
            failed |= next != at;
            at = next;
        } else if (!is_fragment) {
            break; // padding
        }
    }
    if (unresolved || std::any_of(block.data() + at, block.data() + block.size(),
                                  [](std::uint8_t byte) { return byte != 0; })) {
        miss(block.size());
    } else if (failed) {
        ++d_failed;
    }
    return found;
}

std::vector<packet_receiver::packet> packet_assembler::read(std::uint32_t frame,
                                                            const bytes& payload,
                                                            std::size_t /*block_bytes*/,
                                                            const std::vector<std::uint8_t>& intact)
{
    if (frame <= std::exchange(d_frame, frame)) {
        forget_sequence();
    }
    return read(payload, !payload.empty() && !intact.empty() && intact[0] == 0);
}

// Where the next whole packet of this user starts whose CRC holds, or the block's size.
std::size_t packet_assembler::find_intact(const bytes& block, std::size_t from) const
{
    for (; from + fragment_prefix + wrapping < block.size(); ++from) {
        const std::size_t length = load<std::uint16_t>(&block[from]);
        const std::uint8_t* start = &block[from + fragment_prefix];
        if (length > wrapping && load<std::uint16_t>(&block[from + 2]) == 0 &&
            load<std::uint16_t>(start) == d_user &&
            from + fragment_prefix + length <= block.size() && is_sealed(start, length)) {
            return from;
        }
    }
    return block.size();
}

delivery packet_assembler::count() const
{
    const std::size_t begun = std::max(d_packet.size(), packet_prefix) - packet_prefix;
    return {d_delivered, d_lost + d_unresolved_blocks, d_failed, begun};
}

void packet_assembler::miss(std::size_t size)
{
    ++d_failed;
    ++d_unresolved_blocks;
    d_unresolved_bytes += size;
}

bool packet_assembler::accept(std::vector<packet>& found)
{
    if (!is_sealed(d_packet.data(), d_packet.size()) ||
        load<std::uint16_t>(d_packet.data()) != d_user) {
        return false;
    }
    const auto sequence = load<std::uint16_t>(&d_packet[2]);
    found.push_back({bytes(d_packet.begin() + packet_prefix, d_packet.end() - crc_size), sequence});
    // With no packet before it, those lost are at most what the failed blocks could hold.
    const std::size_t room = d_packet.size() + fragment_prefix;
    d_lost += d_expected
                  ? static_cast<std::uint16_t>(sequence - *d_expected)
                  : std::min<std::uint64_t>(sequence, (d_unresolved_bytes + room - 1) / room);
    d_expected = sequence + 1;
    d_unresolved_blocks = d_unresolved_bytes = 0;
    ++d_delivered;
    return true;
}

} // namespace thpofdma::kernels
