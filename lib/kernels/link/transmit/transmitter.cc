#include "kernels/link/transmit/transmitter.h"

#include <algorithm>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t batch = 8; // symbols; every frame has a whole number of these

} // namespace

transmitter::transmitter(const frame_format& format)
    : d_format(format), d_writer(format), d_header(format),
      d_encoder(format.version.make_encoder(format)), d_coded(format.n_users),
      d_probes(format.n_users), d_mapped(batch * format.n_tx * format.n_subcarriers),
      d_symbols(batch * format.n_tx * format.n_carriers)
{
}

void transmitter::adopt(const link_plan& plan)
{
    d_writer.adopt(plan);
    d_header = plan.announcement;
    d_mappers = mappers_of(plan.data);
    d_precoder.emplace(plan.data);
    d_silent_body = plan.tracking == 0;
    std::fill_n(d_mapped.data(), batch * d_format.n_tx * d_format.n_subcarriers, sample{});
}

void transmitter::begin_frame(std::uint32_t frame, const filler& fill)
{
    d_header.frame = frame;
    write_header(d_header, d_format, d_payload);
    d_encoder->encode_header(d_payload, d_coded_header);
    for (std::size_t user = 0; user < d_format.n_users; ++user) {
        const std::size_t bits = d_mappers[user].bits_per_symbol();
        if (bits == 0) {
            continue;
        }
        const code_blocks blocks =
            d_encoder->blocks(bits * d_format.data_symbols, d_header.code_rates[user]);
        d_payload.resize(blocks.total_payload());
        if (blocks.count > 0) {
            fill(user, d_payload, blocks.payload);
        }
        d_encoder->encode(blocks, d_payload, block_seed(frame, user), d_coded[user]);
        if (d_format.probe_symbols > 0) {
            encode_probe(*d_encoder, bits, block_seed(frame, user), d_probes[user]);
        }
    }
}

const sample* transmitter::symbol(std::size_t index)
{
    const std::size_t body = frame_format::preamble_signs.size() + d_format.head_symbols();
    if (index < body) {
        d_writer.head(index, d_coded_header, d_symbols.data());
        return d_symbols.data();
    }
    const bool silent = d_silent_body || index == body + d_format.body_symbols();
    return silent ? nullptr : body_symbol(index - body);
}

const sample* transmitter::body_symbol(std::size_t index)
{
    const frame_format& f = d_format;
    if (index < f.pilot_symbols || index + f.closing_symbols >= f.body_symbols()) {
        d_writer.pilot(index, d_symbols.data());
        return d_symbols.data();
    }
    std::size_t row = 0;
    if (f.probe_symbols > 0 && index == f.probe_index()) { // which lies between two batches
        precode(d_probes, 0, 1);
    } else {
        const std::size_t j =
            index - f.pilot_symbols - (index > f.probe_index() ? f.probe_symbols : 0);
        if (row = j % batch; row == 0) {
            precode(d_coded, j, batch);
        }
    }
    sample* symbol = &d_symbols[row * f.n_tx * f.n_carriers];
    d_writer.track(index, symbol);
    return symbol;
}

void transmitter::precode(const std::vector<bytes>& bits, std::size_t first, std::size_t count)
{
    map(bits, first, count, d_mapped.data());
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): only a frame with a plan has a body
    d_precoder->run({d_mapped.data(), d_format.n_tx * d_format.n_subcarriers, d_symbols.data(),
                     d_format.n_carriers, count});
}

void transmitter::map(std::size_t first, std::size_t count, sample* out) const
{
    map(d_coded, first, count, out);
}

void transmitter::map(const std::vector<bytes>& bits,
                      std::size_t first,
                      std::size_t count,
                      sample* out) const
{
    for (std::size_t user = 0; user < d_format.n_users; ++user) {
        const mapper& each = d_mappers[user];
        each.run({bits[user].data(), bits[user].size(), first * each.bits_per_symbol()}, out,
                 d_format.n_tx * d_format.n_subcarriers, count);
    }
}

} // namespace thpofdma::kernels
