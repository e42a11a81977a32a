#include "kernels/link/traffic/fragment_receiver.h"

#include <utility>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t full_stream = 1U << 20U; // 40 ms at 200 Mbit/s

// These bound memory and time whatever is sent. A base station of ours stays below the first.
constexpr std::size_t most_bytes = full_stream + 2 * max_window_bytes;
constexpr std::size_t most_spans = 4096;

} // namespace

std::vector<packet_receiver::packet>
fragment_receiver::read(std::uint32_t frame,
                        const bytes& payload,
                        std::size_t block_bytes,
                        const std::vector<std::uint8_t>& intact)
{
    if (static_cast<std::int32_t>(frame - std::exchange(d_frame, frame)) <= 0) { // another station
        d_joined = d_delivering = false;
        d_packets.clear();
        d_size = 0;
        d_arrived.clear();
    }
    std::vector<packet> out;
    const bool has_room = !d_stream || d_stream->size() < most_bytes;
    for (std::size_t block = 0; block < intact.size(); ++block) {
        if (intact[block] == 0) {
            ++d_count.blocks_failed;
        } else if (has_room) {
            fragment_reader reader(payload.data() + block * block_bytes, block_bytes);
            while (const std::optional<fragment> piece = reader.next()) {
                take(*piece, out);
            }
        }
    }
    return deliver(std::move(out));
}

std::vector<packet_receiver::packet> fragment_receiver::give_up()
{
    std::vector<packet> out;
    if (!d_packets.empty()) {
        release(d_packets.rbegin()->first, out);
    }
    return deliver(std::move(out));
}

std::vector<packet_receiver::packet> fragment_receiver::deliver(std::vector<packet> out)
{
    if (d_stream && !out.empty()) {
        for (const packet& each : out) {
            d_stream->push(each.payload);
        }
        d_stream->on_news();
    }
    const auto is_end = [](const packet& each) { return each.payload.empty(); };
    out.erase(std::remove_if(out.begin(), out.end(), is_end), out.end());
    d_count.packets_ok += out.size();
    return out;
}

void fragment_receiver::take(fragment piece, std::vector<packet>& out)
{
    if (!d_joined && piece.oldest) {
        d_joined = true;
        d_first = packet_at(piece.place);
    }
    piece.place = place_from(place_of(d_first), piece.place);
    const std::uint64_t number = packet_at(piece.place);
    const bool is_past = number - d_first >= packet_at(1ULL << 32U) - window_packets;
    if (!d_joined || is_past) {
        return;
    }
    if (piece.oldest) {
        release(number, out);
    }
    const bool has_room = d_size < most_bytes && d_arrived.spans().size() < most_spans;
    if (number == d_first || (number - d_first < window_packets && has_room)) {
        keep(piece);
        release(d_first, out);
    }
}

void fragment_receiver::keep(const fragment& piece)
{
    if (piece.end() == piece.place) {
        return;
    }
    bytes& its = d_packets[packet_at(piece.place)];
    const std::size_t offset = offset_at(piece.place);
    if (its.size() < offset + piece.size) {
        d_size += offset + piece.size - its.size();
        its.resize(offset + piece.size);
    }
    std::copy_n(piece.data, piece.size, its.data() + offset);
    d_arrived.add({piece.place, piece.end()});
}

// Lets out the whole packets that are next, and waits for none before `floor`.
void fragment_receiver::release(std::uint64_t floor, std::vector<packet>& out)
{
    const auto skip_to = [this](std::uint64_t number) {
        d_count.packets_lost += d_delivering ? number - d_first : 0;
        d_first = number;
    };
    while (!d_packets.empty()) {
        auto& [number, payload] = *d_packets.begin();
        const span first = d_arrived.spans()[0];
        const bool is_whole = first.begin == place_of(number) && first.end >= place_of(number + 1);
        if (number >= floor && (number > std::max(d_first, floor) || !is_whole)) {
            break;
        }
        d_size -= payload.size();
        d_arrived.remove({0, place_of(number + 1)});
        if (is_whole) {
            skip_to(number);
            out.push_back({std::move(payload), static_cast<std::uint16_t>(d_first++)});
            d_delivering = true;
        }
        d_packets.erase(d_packets.begin());
    }
    skip_to(std::max(d_first, floor));
}

bytes fragment_receiver::acknowledgement() const
{
    if (!d_joined) {
        return {};
    }
    receipt has{d_stream && d_stream->size() >= full_stream, place_of(d_first), {}};
    for (const span each : d_arrived.spans()) {
        if (each.begin == has.wanted) {
            has.wanted = each.end;
        } else if (!has.is_cut()) {
            has.held.push_back(each);
        }
    }
    return write_receipt(has);
}

delivery fragment_receiver::count() const
{
    delivery now = d_count;
    now.packet_progress = d_size;
    std::uint64_t end = 0;
    for (const span each : d_arrived.spans()) { // less the holes within packets
        now.packet_progress -= each.begin - std::max(end, place_of(packet_at(each.begin)));
        end = each.end;
    }
    return now;
}

} // namespace thpofdma::kernels
