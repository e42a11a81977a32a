#include "kernels/link/traffic/fragment_sender.h"

#include <utility>

namespace thpofdma::kernels
{
namespace
{

// A terminal lets out whole packets only. These are about one code block long.
constexpr std::size_t stream_packet_size = 1024;

} // namespace

void fragment_sender::accept(const std::uint8_t* payload, std::size_t size)
{
    d_packets.push_back({bytes(payload, payload + size), d_cost});
    d_cost += fragment::prefix_size + size;
    d_ended = size == 0;
}

void fragment_sender::append(const std::uint8_t* data, std::size_t size)
{
    std::size_t done = 0;
    if (!d_ended && d_next + max_packet_size <= place_of(d_first + d_packets.size())) {
        bytes& unbegun = d_packets.back().payload;
        done = std::min(size, stream_packet_size - std::min(unbegun.size(), stream_packet_size));
        unbegun.insert(unbegun.end(), data, data + done);
        d_cost += done;
    }
    for (; done < size; done += stream_packet_size) {
        accept(data + done, std::min(size - done, stream_packet_size));
    }
}

void fragment_sender::end_stream()
{
    if (!d_ended || d_cost == 0) {
        accept(nullptr, 0);
    }
}

void fragment_sender::fill(std::uint64_t frame, bytes& payload, std::size_t block_bytes)
{
    const std::uint64_t limit = window_end();
    const auto due = [&] {
        return d_lost.spans().empty() ? span{d_next, limit} : d_lost.spans()[0];
    };
    for (std::size_t at = 0; at < payload.size(); at += block_bytes) {
        fragment_writer block(&payload[at], block_bytes);
        // For a listener whose reports go nowhere: where to begin, and what not to wait for.
        const bool says_floor = packet_at(due().begin) == d_first && due().begin < due().end;
        if (d_present && at == 0 && !says_floor && block_bytes > 2 * fragment::framing) {
            block.write({floor(), nullptr, 0, false, true});
        }
        while (d_present && send(block, due(), static_cast<std::int64_t>(frame))) {
        }
        block.pad();
    }
}

// Writes one fragment from the start of `due`, if it can.
bool fragment_sender::send(fragment_writer& block, span due, std::int64_t frame)
{
    if (due.begin >= due.end) {
        return false;
    }
    const std::uint64_t number = packet_at(due.begin);
    const bytes& payload = d_packets[number - d_first].payload;
    const std::size_t offset = std::min(offset_at(due.begin), payload.size());
    const std::size_t wanted =
        std::min<std::uint64_t>(payload.size() - offset, due.end - due.begin);
    const std::uint64_t place = place_of(number) + offset;
    const std::optional<std::size_t> room = block.room(place);
    if (!room || (*room == 0 && wanted > 0)) {
        return false;
    }
    const std::size_t size = std::min(wanted, *room);
    const fragment piece{place, payload.data() + offset, size, offset + size == payload.size(),
                         number == d_first};
    block.write(piece);
    d_frame = frame;

    if (due.begin < d_next) {
        d_lost.remove({place, piece.end()});
        d_count.bytes_resent += size;
    } else if (piece.last && !payload.empty()) {
        ++d_count.sent;
        d_count.bytes_sent += payload.size();
    }
    d_next = std::max(d_next, piece.end());
    if (!d_resend) {
        forget_before(packet_at(d_next));
    } else if (!d_flights.empty() && d_flights.back().frame == frame &&
               d_flights.back().places.end == place) {
        d_flights.back().places.end = piece.end();
    } else {
        d_flights.push_back({frame, {place, piece.end()}});
    }
    return true;
}

void fragment_sender::acknowledge(std::int64_t report_frame, const bytes& acknowledgement)
{
    std::optional<receipt> has = parse_receipt(acknowledgement, floor());
    if (!std::exchange(d_present, true) && has && d_next == floor()) {
        number_after(*has);
    }
    d_report_frame = report_frame;
    d_paused = has && has->paused;
    while (!d_flights.empty() && d_flights.front().frame < report_frame) {
        d_flights.pop_front();
    }
    if (!d_resend) {
        return;
    }
    // A terminal that is new, or is still at packets that we have given up, has none of ours.
    if (!has || has->wanted < floor() || has->end() > d_next) {
        has = receipt{false, floor(), {}};
    }
    forget_before(packet_at(has->wanted));
    d_lost.clear();
    d_lost.add({has->wanted, has->is_cut() ? has->end() : d_next});
    for (const span held : has->held) {
        d_lost.remove(held);
    }
    for (const flight& each : d_flights) {
        d_lost.remove(each.places);
    }
}

// A terminal may have packets of an earlier base station, and would take ours for those.
void fragment_sender::number_after(const receipt& stale)
{
    const std::uint64_t end =
        stale.is_cut() ? stale.wanted + place_of(window_packets) : stale.end();
    const std::uint64_t ahead = place_from(floor(), end) - floor();
    if (ahead <= place_of(2 * window_packets)) {
        d_first += packet_at(ahead + max_packet_size - 1);
        d_next = floor();
    }
}

std::uint64_t fragment_sender::abandon()
{
    const std::uint64_t dropped = d_packets.size();
    d_count.abandoned += dropped;
    forget_before(d_first + dropped);
    d_next = floor();
    d_flights.clear();
    d_lost.clear();
    return dropped;
}

void fragment_sender::forget_before(std::uint64_t number)
{
    for (; d_first < number; ++d_first) {
        d_packets.pop_front();
    }
}

std::uint64_t fragment_sender::cost_before(std::uint64_t place) const
{
    const std::uint64_t index = packet_at(place) - d_first;
    if (index >= d_packets.size()) {
        return d_cost;
    }
    const packet& its = d_packets[index];
    return its.cost_before + std::min(offset_at(place), its.payload.size());
}

std::uint64_t fragment_sender::window_end() const
{
    if (d_paused) {
        return d_next;
    }
    const std::uint64_t most = cost_before(floor()) + d_window;
    const auto beyond =
        std::partition_point(d_packets.begin(), d_packets.end(),
                             [most](const packet& p) { return p.cost_before < most; });
    return place_of(d_first + std::min<std::uint64_t>(beyond - d_packets.begin(), window_packets));
}

std::uint64_t fragment_sender::backlog() const
{
    const auto cost = [this](span due) {
        return due.begin < due.end
                   ? cost_before(due.end) - cost_before(due.begin) + fragment::framing
                   : 0;
    };
    std::uint64_t total = cost({d_next, window_end()});
    for (const span lost : d_lost.spans()) {
        total += cost(lost);
    }
    return total > 0 ? total + fragment::framing : 0; // with the floor
}

bool fragment_sender::is_settled() const
{
    if (d_present) {
        return d_packets.empty() && d_frame < d_report_frame;
    }
    return d_packets.empty() || (d_packets.size() == 1 && d_ended);
}

packet_sender::counters fragment_sender::count() const
{
    counters now = d_count;
    now.unconfirmed = packet_at(d_next) - d_first;
    now.waiting = d_packets.size() - now.unconfirmed;
    if (offset_at(d_next) > 0) {
        now.progress = static_cast<double>(offset_at(d_next)) /
                       static_cast<double>(d_packets[now.unconfirmed].payload.size());
    }
    return now;
}

} // namespace thpofdma::kernels
