#include "kernels/link/receive/frame_decoder.h"

#include "kernels/modem/error_count.h"

#include <algorithm>

namespace thpofdma::kernels
{
namespace
{

// Without coding, stray errors fail a block that had nothing to deliver.
bool is_mostly_padding(const bytes& payload)
{
    return 2 * static_cast<std::size_t>(std::count(payload.begin(), payload.end(), 0)) >
           payload.size();
}

} // namespace

frame_decoder::frame_decoder(const frame_format& format,
                             std::size_t user,
                             const viterbi& decoder,
                             std::shared_ptr<packet_receiver> receiver)
    : d_format(format), d_sounder(format), d_body(format, format.body_symbols()),
      d_tracker(format, format.body_symbols()),
      d_reader(format.version.make_reader(format, user, decoder)), d_receiver(std::move(receiver)),
      d_header(format)
{
    d_report.user = user;
}

frame_decoder::event frame_decoder::feed(const sample* symbols, std::size_t& count)
{
    const std::size_t head = d_format.head_symbols();
    const std::size_t silence = head + d_format.body_symbols();
    if (d_next >= silence) {
        if (d_next == silence && d_readable) {
            measure_silence(symbols);
        }
        abandon_frame();
        return event::none;
    }
    const bool in_head = d_next < head;
    symbol_grid& grid = in_head ? d_sounder.head() : d_body;
    const std::size_t filled = in_head ? d_next : d_next - head;
    count = std::min(count, grid.symbols() - filled);
    std::copy_n(symbols, count * grid.symbol_size(), &grid(filled, 0, 0));
    d_next += count;
    if (d_next == head) {
        return decode_head();
    }
    return d_next == silence ? decode_body() : event::none;
}

frame_decoder::event frame_decoder::decode_head()
{
    d_sounder.demodulate_header(d_soft);
    d_readable = d_reader->read_header(d_soft, d_header_bytes, d_coded_header) &&
                 parse_header(d_header_bytes, d_format, d_header);
    if (!d_readable) {
        return event::none;
    }
    d_head_power = d_sounder.measure(d_coded_header, d_header.amplitude(d_format), d_report);
    split_noise();
    d_report.frame = d_header.frame;
    d_report.blocks_ok = static_cast<std::uint32_t>(d_count.blocks_ok);
    d_report.bad_headers = static_cast<std::uint32_t>(d_count.bad_headers);
    d_report.quality.blocks_failed = static_cast<std::uint32_t>(d_count.packets.blocks_failed);
    d_report.quality.packets_ok = static_cast<std::uint32_t>(d_count.packets.packets_ok);
    d_report.quality.packets_lost = static_cast<std::uint32_t>(d_count.packets.packets_lost);
    d_report.acknowledgement = d_receiver->acknowledgement();
    return event::head;
}

// The head's noise is n + distortion * power, and the silence's is n. Only n yields to power.
// A difference that the silence's own scatter could explain is left as noise.
void frame_decoder::split_noise()
{
    d_head_noise = d_report.noise_power;
    const double noise = std::max(d_silence, d_head_power / sounder::max_snr);
    const bool distorted = d_format.version.report->has_feedback && d_count.frames > 0 &&
                           d_head_power > 0 && d_head_noise > 1.25 * noise;
    const double distortion = distorted ? d_head_noise - noise : 0;
    d_report.noise_power = static_cast<float>(distorted ? noise : d_head_noise);
    d_report.quality.distortion = static_cast<float>(distorted ? distortion / d_head_power : 0);
    const double repeats =
        static_cast<double>(d_format.head_symbols()) / static_cast<double>(d_format.n_tx);
    d_report.error.most =
        d_report.error.least * (distorted ? (noise + repeats * distortion) / d_head_noise : 1);
}

frame_decoder::event frame_decoder::decode_body()
{
    if (!d_readable) {
        ++d_count.bad_headers;
        if (!d_share.payload.empty()) { // whoever was served before was most likely served again
            d_receiver->miss(d_share.payload.size());
        }
    } else {
        d_tracker.fit(d_body, d_format.n_subcarriers);
        read_share();
        d_packets = d_receiver->read(d_header.frame, d_share.payload, d_share.blocks.payload,
                                     d_share.intact);
        ++d_count.frames;
        d_count.frame = d_header.frame;
        d_count.blocks_ok += std::count(d_share.intact.begin(), d_share.intact.end(), 1);
        d_count.snr = d_head_noise > 0 ? d_head_power / d_head_noise : 0;
        // A body that serves nobody may be silent.
        const bool idle = std::all_of(d_header.slots.begin(), d_header.slots.end(),
                                      [](header::slot slot) { return slot.owner < 0; });
        const tracker& best = idle ? d_sounder.tracked() : d_tracker;
        d_count.carrier_offset = best.carrier_offset();
        d_count.clock_offset = best.clock_offset();
    }
    const delivery now = d_receiver->count();
    const std::uint64_t failed = now.blocks_failed - d_count.packets.blocks_failed;
    const bool all_failed = failed > 0 && failed >= d_share.blocks.count && d_packets.empty();
    const bool useless = !d_readable || (all_failed && !is_mostly_padding(d_share.payload));
    d_count.failed_in_a_row = useless ? d_count.failed_in_a_row + 1 : 0;
    d_count.packets = now;
    return d_readable ? event::body : event::unreadable;
}

void frame_decoder::read_share()
{
    const own_slots own(d_header, d_format, d_report.user);
    d_count.streams = own.streams.size();
    if (own.streams.empty()) {
        d_share = {};
        return;
    }
    d_tracker.level_pilots(d_body);
    d_tracker.correct(d_body);
    const std::size_t probe = d_format.probe_index();
    d_reader->read_body(d_body, d_header, own,
                        {d_report.noise_power, d_report.quality.distortion, d_head_noise,
                         d_tracker.steps_between(probe, probe + 1)},
                        d_share);
    d_count.mse = d_share.mse;
    d_report.quality.mse = static_cast<float>(d_share.mse);
    d_report.quality.mse_frame = d_header.frame;
}

// One symbol is a rough measure, so several frames are averaged, unless the noise has jumped.
void frame_decoder::measure_silence(const sample* symbol)
{
    const std::size_t size = d_format.n_rx * d_format.n_carriers;
    const double noise = energy(symbol, size) / static_cast<double>(size);
    const double chance = 1 + 6 / std::sqrt(static_cast<double>(size));
    const bool steady = noise < chance * d_silence && d_silence < chance * noise;
    const auto frames = static_cast<double>(std::min<std::uint64_t>(d_count.frames, 16));
    d_silence += (noise - d_silence) / (steady ? frames : 1);
}

} // namespace thpofdma::kernels
