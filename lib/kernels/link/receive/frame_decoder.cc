#include "kernels/link/receive/frame_decoder.h"

#include "kernels/modem/error_count.h"

namespace thpofdma::kernels
{
namespace
{

constexpr double hopeless_mse = 1.5; // at which the code loses every block

} // namespace

frame_decoder::frame_decoder(const frame_format& format, std::size_t user, const viterbi& decoder)
    : d_format(format), d_sounder(format), d_equalizer(format, user), d_header(format),
      d_header_decoder(true, decoder), d_block_decoder(format.coded, decoder),
      d_header_encoder(true), d_block_encoder(format.coded), d_assembler(user),
      d_header_bytes(format.header_bytes)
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
    symbol_grid& grid = in_head ? d_sounder.head() : d_equalizer.body();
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
    d_header_decoder.decode(d_soft, 0, d_header_bytes);
    d_readable = parse_header(d_header_bytes, d_format, d_header);
    if (!d_readable) {
        return event::none;
    }
    d_header_encoder.encode(d_header_bytes, 0, d_format.header_coded_bits(), d_coded);
    d_report.frame = d_header.frame;
    d_head_power = d_sounder.measure(d_coded, d_header.amplitude(d_format), d_report);
    d_head_noise = d_report.noise_power;

    // The head's noise is n + distortion * power, and the silence's is n. Only n yields to power.
    // A difference that the silence's own scatter could explain is left as noise.
    const double noise = std::max(d_silence, d_head_power / sounder::max_snr);
    const bool distorted = d_format.version > 1 && d_count.frames > 0 && d_head_power > 0 &&
                           d_head_noise > 1.25 * noise;
    d_report.noise_power = static_cast<float>(distorted ? noise : d_head_noise);
    d_report.quality.distortion =
        static_cast<float>(distorted ? (d_head_noise - noise) / d_head_power : 0);
    return event::head;
}

frame_decoder::event frame_decoder::decode_body()
{
    if (!d_readable) {
        ++d_count.bad_headers;
        if (!d_block.empty()) { // whoever was served before was most likely served again
            d_assembler.miss(d_block.size());
        }
    } else {
        if (d_header.frame <= d_count.frame) {
            d_assembler.forget_sequence();
        }
        d_equalizer.run(d_header, d_head_noise);
        const std::vector<float>& soft = d_equalizer.soft_bits();
        d_block.resize(soft.empty() ? 0 : block_size(soft.size(), d_format.coded));
        if (!d_block.empty()) {
            // The block, coded again, is what was sent unless it failed.
            const std::uint64_t seed = block_seed(d_header.frame, d_report.user);
            d_block_decoder.decode(soft, seed, d_block);
            d_block_encoder.encode(d_block, seed, soft.size(), d_coded);
            d_count.mse = d_equalizer.mse(d_coded);
            d_report.quality.mse = static_cast<float>(d_count.mse);
            d_report.quality.mse_frame = d_header.frame;
        }
        d_packets = d_assembler.read(d_block, !d_block.empty() && d_count.mse > hopeless_mse);
        ++d_count.frames;
        d_count.frame = d_header.frame;
        d_count.streams = d_equalizer.n_streams();
        d_count.snr = d_head_noise > 0 ? d_head_power / d_head_noise : 0;
        d_count.carrier_offset = d_equalizer.tracked().carrier_offset();
        d_count.clock_offset = d_equalizer.tracked().clock_offset();
    }
    d_count.packets = d_assembler.count();
    d_report.quality.blocks_failed = static_cast<std::uint32_t>(d_count.packets.blocks_failed);
    d_report.quality.packets_ok = static_cast<std::uint32_t>(d_count.packets.packets_ok);
    d_report.quality.packets_lost = static_cast<std::uint32_t>(d_count.packets.packets_lost);
    return d_readable ? event::body : event::unreadable;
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
