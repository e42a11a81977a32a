// The one place in which a version of the link picks its parts.

#include "kernels/link/format/version.h"

#include "kernels/link/receive/decision_reader.h"
#include "kernels/link/receive/pilot_reader.h"
#include "kernels/require.h"

#include <numeric>

namespace thpofdma::kernels
{
namespace
{

// QPSK at rate 1/2 carries one bit a subcarrier.
std::size_t symbols_for(const frame_format& format, std::size_t header_bits)
{
    return round_up(header_bits, format.n_subcarriers) / format.n_subcarriers;
}

std::size_t sealed_bits(const frame_format& format) { return 8 * (format.header_bytes + crc_size); }

// `header_snr` is summed over a terminal's antennas and the header's repeats.
double audible(const frame_format& f, double header_snr)
{
    constexpr double preamble_snr = 3;
    return std::max(header_snr / static_cast<double>(f.n_rx * f.header_repeats), preamble_snr);
}

void lay_out_1(frame_format& f)
{
    f.header_repeats = f.n_rx == 1 ? 2 : 1;
    f.header_symbols = round_up(symbols_for(f, f.header_repeats * (sealed_bits(f) + code_tail)),
                                std::lcm(f.n_tx, std::size_t{4}));
    f.pilot_symbols = 2 * f.sounding_symbols;
    f.audible_snr = audible(f, 10);
}

void lay_out_2(frame_format& f)
{
    f.header_symbols = round_up(symbols_for(f, sealed_bits(f) + code_tail), f.n_tx);
    f.pilot_symbols = f.sounding_symbols;
    f.audible_snr = audible(f, 10);
}

void lay_out_3(frame_format& f)
{
    require(f.coded, "version 3 of the link is always coded; leave coded on and give the base "
                     "station a high code_rate, or use version=2");
    f.header_symbols = symbols_for(f, sealed_bits(f));
    f.pilot_symbols = f.closing_symbols = f.sounding_symbols / 2;
    f.probe_symbols = 1;
    f.audible_snr = audible(f, 7); // 2.5 dB above what benchmarks/terminal_loss.py finds it needs
}

template <typename Encoder>
std::unique_ptr<frame_encoder> encoder(const frame_format& format)
{
    return std::make_unique<Encoder>(format);
}

std::unique_ptr<frame_reader>
by_decisions(const frame_format& format, std::size_t user, const viterbi& decoder)
{
    return std::make_unique<decision_reader>(format, user, decoder);
}

std::unique_ptr<frame_reader>
by_pilots(const frame_format& format, std::size_t user, const viterbi& /*decoder*/)
{
    return std::make_unique<pilot_reader>(format, user);
}

constexpr std::array<link_version, 3> versions = {{
    {1, lay_out_1, &sizes_by_user, &bare_report, encoder<convolutional_encoder>, by_decisions},
    {2, lay_out_2, &sizes_by_slot, &feedback_report, encoder<convolutional_encoder>, by_decisions},
    {3, lay_out_3, &sizes_by_block, &compact_report, encoder<ldpc_frame_encoder>, by_pilots},
}};

} // namespace

const link_version& version_numbered(int number)
{
    return versions[require_range("the link's version", number, 1, versions.size()) - 1];
}

} // namespace thpofdma::kernels
