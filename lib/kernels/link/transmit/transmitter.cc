#include "kernels/link/transmit/transmitter.h"

#include <algorithm>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t batch = 8; // symbols; every frame has a whole number of these

} // namespace

transmitter::transmitter(const frame_format& format)
    : d_format(format), d_writer(format), d_header(format), d_block_encoder(format.coded),
      d_coded(format.n_users), d_mapped(batch * format.n_tx * format.n_subcarriers),
      d_precoded(batch * format.n_tx * format.n_subcarriers),
      d_symbol(format.n_tx * format.n_carriers)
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
    d_header_encoder.encode(d_payload, 0, d_format.header_coded_bits(), d_coded_header);
    for (std::size_t user = 0; user < d_format.n_users; ++user) {
        if (const std::size_t bits = d_mappers[user].bits_per_symbol() * d_format.data_symbols) {
            d_payload.resize(block_size(bits, d_format.coded));
            fill(user, d_payload, d_payload.size());
            d_block_encoder.encode(d_payload, block_seed(frame, user), bits, d_coded[user]);
        }
    }
}

const sample* transmitter::symbol(std::size_t index)
{
    const frame_format& f = d_format;
    const std::size_t body = f.lead_symbols() - f.pilot_symbols;
    if (index + 1 == f.frame_symbols() || (index >= body && d_silent_body)) {
        return nullptr;
    }
    if (index < f.lead_symbols()) {
        d_writer.lead(index, d_coded_header, d_symbol.data());
        return d_symbol.data();
    }
    const std::size_t j = index - f.lead_symbols();
    const std::size_t size = f.n_tx * f.n_subcarriers;
    if (j % batch == 0) {
        map(j, batch, d_mapped.data());
        d_precoder->run(d_mapped.data(), size, d_precoded.data(), batch);
    }
    d_writer.data(j, &d_precoded[j % batch * size], d_symbol.data());
    return d_symbol.data();
}

void transmitter::map(std::size_t first, std::size_t count, sample* out) const
{
    for (std::size_t user = 0; user < d_format.n_users; ++user) {
        const mapper& each = d_mappers[user];
        each.run({d_coded[user].data(), d_coded[user].size(), first * each.bits_per_symbol()}, out,
                 d_format.n_tx * d_format.n_subcarriers, count);
    }
}

} // namespace thpofdma::kernels
