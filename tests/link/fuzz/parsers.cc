// Bytes from the air or a socket, for the parsers and for those who act on what they accept.

#include "trials.h"

#include "blocks/link/arithmetic.h"
#include "kernels/link/format/packets.h"
#include "kernels/link/receive/frame_reader.h"
#include "kernels/link/reports/channel_predictor.h"
#include "kernels/link/reports/report_table.h"

#include <algorithm>
#include <cmath>

namespace thpofdma::kernels::fuzz
{
namespace
{

report sound_report(const frame_format& format)
{
    report made{
        0, 0, 1, std::vector<sample>(format.n_subcarriers * format.n_rx * format.n_tx, 1), {}};
    made.channel.back() = {0.5F, 0.25F}; // which leaves no degree empty
    made.acknowledgement = {1, 2, 3};
    made.error = {1e-4, 1e-4};
    return made;
}

// Whatever the table accepts, the base station must be able to plan on.
void predict_from(const report& accepted, channel_predictor& predictor, std::int64_t ahead)
{
    predictor.add(accepted.user, accepted.frame, accepted.channel.data(), false);
    std::vector<precise> channel(predictor.n_coefficients());
    const auto [gain, error, drift] =
        predictor.predict(accepted.user, accepted.frame + ahead, accepted.noise_power, 1e9,
                          channel.data(), channel.size() / predictor.n_subcarriers());
    check(std::isfinite(gain) && gain > 0);
    check(std::isfinite(error) && error >= 0 && std::isfinite(drift) && drift >= 0);
    check(std::all_of(channel.begin(), channel.end(),
                      [](precise value) { return std::isfinite(std::norm(value)); }));
    ++reached.predictions;
}

} // namespace

// A header that is accepted must mean the same when written again, and be safe to obey.
void try_header(const frame_format& format, bytes data, bool repaired)
{
    if (repaired) {
        data.resize(format.header_bytes);
        data[6] %= 32; // of the level
        data[0] = static_cast<std::uint8_t>(format.version.number);
    }
    header first(format);
    if (!parse_header(data, format, first)) {
        return;
    }
    ++reached.headers;
    header second(format);
    bytes once;
    bytes twice;
    write_header(first, format, once);
    check(parse_header(once, format, second));
    write_header(second, format, twice);
    check(once == twice && std::isnormal(first.amplitude(format)));

    const std::size_t user = first.frame % format.n_users;
    const own_slots own(first, format, user);
    if (own.streams.empty()) {
        return;
    }
    symbol_grid body(format, format.body_symbols());
    sample* values = &body(0, 0, 0);
    for (std::size_t i = 0; i < format.body_symbols() * format.n_rx * format.n_carriers; ++i) {
        const auto part = static_cast<std::int8_t>(data[i % data.size()]);
        values[i] = {std::ldexp(static_cast<float>(part), part / 4), static_cast<float>(data[1])};
    }
    frame_reader::share share;
    format.version.make_reader(format, user, gr::thpofdma::make_viterbi())
        ->read_body(body, first, own, {1e-3, 0, 1e-3}, share);
    check(std::isfinite(share.mse) && share.payload.size() == share.blocks.total_payload());
    ++reached.bodies;
}

void try_report(const frame_format& format, bytes data, bool repaired)
{
    if (repaired) { // nor would they find the signature, so they say how to change a good report
        bytes changed;
        write_report(sound_report(format), format, changed);
        for (std::size_t i = 0; i + 1 < data.size(); i += 2) {
            changed[data[i] % changed.size()] = data[i + 1];
        }
        if (data.size() % 4 == 3) { // and how to cut it short, or to go on
            changed.resize(data.back() % changed.size());
            changed.insert(changed.end(), data.begin(), data.end());
            changed.resize(changed.size() + crc_size);
        }
        data = changed;
        seal(data);
    }
    foreign_report(data.data(), data.size(), format);
    report_table table(format, 50);
    table.advance(data.empty() ? 0 : data.back() % 64);
    if (table.submit(data.data(), data.size()) != report_table::verdict::accepted) {
        return;
    }
    ++reached.reports;
    check(table.submit(data.data(), data.size()) == report_table::verdict::repeated);
    const std::vector<report> held = table.take();
    bytes again;
    write_report(held.at(0), format, again);
    // A compressed channel has many spellings, but all before it has one.
    const std::size_t exact = format.version.report == &compact_report
                                  ? 53 + held[0].acknowledgement.size()
                                  : data.size();
    check(std::equal(data.data(), data.data() + exact, again.data()) && held[0].noise_power > 0);
    channel_predictor predictor(format);
    predict_from(held[0], predictor, 2);
}

// Any bits at all for the expander, and any values for the compressor, whose bytes must be read.
void try_channel(const frame_format& format, const bytes& data)
{
    std::vector<sample> channel;
    for (std::size_t size = 0; size <= std::min<std::size_t>(data.size(), 64); ++size) {
        reached.channels += expand_channel(data.data(), size, format, channel) ? 1 : 0;
    }
    channel.assign(format.n_subcarriers * format.n_rx * format.n_tx, 0);
    std::copy_n(data.begin(), std::min(data.size(), channel.size() * sizeof(sample)),
                reinterpret_cast<std::uint8_t*>(channel.data()));
    choices input(data);
    const double error = std::exp2(200 * input.share());
    bytes compressed;
    compress_channel(channel, {error, 4 * error}, format, compressed);
    check(compressed.size() <= max_compressed_size(format));
    check(expand_channel(compressed.data(), compressed.size(), format, channel));
}

// A channel that turns, jumps, changes its scale and loses antennas, reported at uneven times.
void try_reports_in_series(const frame_format& format, choices input)
{
    report_table table(format, 50);
    channel_predictor predictor(format);
    report next = sound_report(format);
    std::vector<sample>& channel = next.channel;
    bytes data;
    for (int count = 0; count < 16 && input.any_left(); ++count) {
        next.frame += input.below(2) == 0 ? 1 : input.below(1000);
        const std::size_t kind = input.below(4);
        const std::size_t stride = 1 + input.below(4);
        const float amount = input.share();
        for (std::size_t i = kind == 3 ? input.below(4) : 0; i < channel.size(); i += stride) {
            const std::array<sample, 4> changed = {
                channel[i] * std::polar(1.0F, amount * static_cast<float>(i % 7)),
                channel[i] * std::exp2(127 * amount), channel[i] + amount, amount};
            channel[i] = changed.at(kind);
        }
        write_report(next, format, data);
        table.advance(next.frame);
        table.submit(data.data(), data.size());
        for (const report& accepted : table.take()) {
            predict_from(accepted, predictor, static_cast<std::int64_t>(input.below(55)) - 4);
        }
    }
}

// After any blocks at all, a packet that is sent whole must still arrive.
void try_packets(const bytes& data, std::size_t block_size)
{
    packet_assembler assembler(0);
    for (std::size_t first = 0; first < data.size(); first += block_size) {
        const bytes block(&data[first], data.data() + std::min(first + block_size, data.size()));
        for (const auto& found : assembler.read(block)) {
            check(!found.payload.empty() && found.payload.size() <= max_packet_size);
        }
    }
    packet_queue queue(0, 1);
    bytes received;
    bytes block(block_size);
    for (queue.push(data.data(), data.size()); queue.waiting() > 0;) {
        queue.fill(block);
        for (const auto& found : assembler.read(block)) {
            received = found.payload;
            ++reached.packets;
        }
    }
    check(received == data);
}

} // namespace thpofdma::kernels::fuzz
