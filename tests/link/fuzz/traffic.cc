// Fragments and acknowledgements: any bytes as either, and any losses between the two ends.

#include "trials.h"

#include "kernels/link/reports/report.h"
#include "kernels/link/traffic/fragment_receiver.h"
#include "kernels/link/traffic/fragment_sender.h"

#include <array>
#include <numeric>

namespace thpofdma::kernels::fuzz
{
namespace
{

bytes some_bytes(choices& input, std::size_t size)
{
    bytes data(size);
    std::generate(data.begin(), data.end(), [&] { return input.below(256); });
    return data;
}

// Random places would all lie far from those in use.
std::uint64_t near_place(choices& input)
{
    const std::array<std::uint64_t, 4> packets = {0, 0, window_packets - 4, (1U << 18U) - 4};
    const std::array<std::uint64_t, 4> offsets = {0, 0, 4, max_packet_size - 8};
    const std::size_t pick = input.below(256);
    return place_of(packets.at(pick % 4) + pick / 16 % 8) + offsets.at(pick / 4 % 4) + pick / 128;
}

bytes forged_block(choices& input)
{
    bytes block = some_bytes(input, 1 + input.below(24));
    fragment_writer writer(block.data(), block.size());
    for (std::size_t count = input.below(4); count > 0; --count) {
        const std::uint64_t place = near_place(input);
        if (const auto room = writer.room(place)) {
            const bytes data(input.below(*room + 1));
            const std::size_t flags = input.below(4);
            writer.write({place, data.data(), data.size(), flags % 2 == 1, flags >= 2});
        }
    }
    return block;
}

bytes forged_acknowledgement(choices& input)
{
    if (input.below(4) == 0) {
        return some_bytes(input, input.below(22));
    }
    receipt claim{input.below(8) == 0, near_place(input), {}};
    for (std::size_t count = input.below(3); count > 0; --count) {
        const std::uint64_t begin = claim.end() + near_place(input);
        claim.held.push_back({begin, begin + near_place(input)});
    }
    return write_receipt(claim);
}

struct two_ends {
    fragment_sender sender{true, 2 * max_packet_size};
    fragment_receiver receiver{nullptr};
    std::vector<bytes> offered, got;
    std::uint32_t frame = 0;

    void offer(std::size_t size)
    {
        offered.emplace_back(size);
        std::iota(offered.back().begin(), offered.back().end(), offered.size());
        sender.accept(offered.back().data(), size);
    }

    void report() { sender.acknowledge(frame + 1, receiver.acknowledgement()); }

    void send(std::size_t block_bytes, const std::vector<std::uint8_t>& intact)
    {
        bytes payload(block_bytes * intact.size());
        sender.fill(++frame, payload, block_bytes);
        for (auto& each : receiver.read(frame, payload, block_bytes, intact)) {
            got.push_back(std::move(each.payload));
        }
    }

    void send_some(choices& input)
    {
        if (const std::size_t pick = input.below(256); pick < 128) {
            offer(pick == 0 ? max_packet_size : pick);
        }
        std::vector<std::uint8_t> intact(input.below(5));
        std::generate(intact.begin(), intact.end(), [&] { return input.below(3) != 0; });
        send(1 + input.below(80), intact);
    }

    void drain()
    {
        for (int frames = 0; report(), !sender.is_settled(); ++frames) {
            check(frames < 1000);
            send(1000, {1, 1, 1, 1, 1, 1, 1, 1});
        }
    }
};

} // namespace

// What a terminal makes of any blocks, a report must hold and a base station understand.
void try_fragments(choices input)
{
    fragment_receiver receiver(nullptr);
    for (std::uint32_t frame = 1; input.any_left(); ++frame) {
        const bytes block = forged_block(input);
        for (const auto& found : receiver.read(frame, block, block.size(), {1})) {
            check(!found.payload.empty() && found.payload.size() <= max_packet_size);
            ++reached.fragments;
        }
        if (const bytes said = receiver.acknowledgement(); !said.empty()) {
            const std::optional<receipt> read = parse_receipt(said, 0);
            check(said.size() <= report::max_acknowledgement && read &&
                  write_receipt(*read) == said);
        }
    }
}

// Forged acknowledgements may cost packets, but a new terminal must get the next one.
void try_acknowledgements(choices input)
{
    two_ends link;
    while (input.any_left()) {
        const bytes forged = forged_acknowledgement(input);
        reached.acknowledgements += parse_receipt(forged, 0) ? 1 : 0;
        link.sender.acknowledge(link.frame + input.below(3), forged);
        check(link.sender.backlog() < max_window_bytes);
        link.send_some(input);
    }
    link.frame = 0; // as from another base station, so that the terminal starts afresh
    link.send(1, {});
    link.frame = 1U << 16U;
    link.offer(50);
    link.drain();
    check(link.got.back() == link.offered.back());
}

// Without forgery every packet arrives, once and in order.
void try_losses(choices input)
{
    two_ends link;
    while (input.any_left()) {
        if (input.below(2) == 0) {
            link.report();
        }
        link.send_some(input);
    }
    link.drain();
    check(link.got == link.offered);
    reached.bytes_resent += link.sender.count().bytes_resent;
}

} // namespace thpofdma::kernels::fuzz
