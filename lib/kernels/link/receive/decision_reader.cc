#include "kernels/link/receive/decision_reader.h"

#include "kernels/link/receive/receive_filter.h"
#include "kernels/link/receive/soft_bits.h"
#include "kernels/modem/folded_distance.h"
#include "kernels/modem/qam.h"

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t segment = 16;  // symbols between refinements of the filter
constexpr double hopeless_mse = 1.5; // at which the code loses every block

} // namespace

decision_reader::decision_reader(const frame_format& format,
                                 std::size_t user,
                                 const viterbi& decoder)
    : d_format(format), d_user(user), d_header_decoder(true, decoder),
      d_decoder(format.coded, decoder), d_encoder(format)
{
}

bool decision_reader::read_header(const header_bits& soft, bytes& header, bytes& coded)
{
    header.resize(d_format.header_bytes + crc_size);
    d_header_decoder.decode(soft.values, 0, header);
    if (!is_sealed(header.data(), header.size())) {
        return false;
    }
    header.resize(d_format.header_bytes);
    d_encoder.encode_header(header, coded);
    return true;
}

void decision_reader::read_body(const symbol_grid& body,
                                const header& allocation,
                                const own_slots& own,
                                const noise& heard,
                                share& into)
{
    filter(body, allocation, own, heard.in_head, into.symbols);
    demap(own, into.symbols);
    const std::uint64_t seed = block_seed(allocation.frame, d_user);
    into.blocks = d_encoder.blocks(d_soft.size(), 0);
    into.payload.resize(into.blocks.payload);
    d_decoder.decode(d_soft, seed, into.payload);
    // The block, coded again, is what was sent unless it failed.
    d_encoder.encode(into.blocks, into.payload, seed, d_coded);
    into.mse = mse(own, into.symbols);
    into.intact.assign(1, into.mse > hopeless_mse ? 0 : 1);
}

// Each symbol is filtered before it is learnt from, so that the filter cannot fit the noise that
// it is judged on.
void decision_reader::filter(const symbol_grid& body,
                             const header& allocation,
                             const own_slots& own,
                             double noise_power,
                             std::vector<sample>& symbols)
{
    const frame_format& f = d_format;
    const std::size_t width = own.streams.size();
    symbols.resize(f.data_symbols * width);
    d_errors.resize(symbols.size());
    d_labels.resize(segment * width);

    std::vector<receive_filter> filters;
    filters.reserve(std::min(width, f.n_subcarriers));
    for (std::size_t n = 0; n < f.n_subcarriers; ++n) {
        if (!own.by_subcarrier[n].empty()) {
            filters.emplace_back(f, allocation, noise_power, body, n, own.by_subcarrier[n]);
        }
    }
    detector receiver(f.n_carriers, f.n_rx, own.streams);
    std::array<sample, frame_format::max_rx> row;
    for (std::size_t first = 0; first < f.data_symbols; first += segment) {
        for (const receive_filter& each : filters) {
            for (std::size_t s = 0; s < each.streams().size(); ++s) {
                each.row(s, row.data());
                receiver.set_filter(each.streams()[s].column, row.data());
            }
        }
        const std::size_t count = std::min(segment, f.data_symbols - first);
        receiver.run(&body(f.pilot_symbols + first, 0, 0), &symbols[first * width], d_labels.data(),
                     count);
        measure_errors(own, count, &symbols[first * width], &d_errors[first * width]);
        for (receive_filter& each : filters) {
            each.learn(f.pilot_symbols + first, count, &d_errors[first * width], width);
        }
    }
}

void decision_reader::measure_errors(const own_slots& own,
                                     std::size_t count,
                                     sample* symbols,
                                     sample* errors)
{
    const std::size_t width = own.streams.size();
    for (std::size_t s = 0; s < width; ++s) {
        const sample* points = qam_points(own.streams[s].qam);
        for (std::size_t i = s; i < count * width; i += width) {
            errors[i] = symbols[i] - points[d_labels[i]];
            if (!(std::norm(errors[i]) < 1e6F)) { // NaN too; the origin says nothing of any bit
                symbols[i] = 0;
                errors[i] = {1, 1};
            }
        }
    }
}

void decision_reader::demap(const own_slots& own, const std::vector<sample>& symbols)
{
    const std::size_t width = own.streams.size();
    std::vector<float> errors(width);
    float best = HUGE_VALF;
    for (std::size_t s = 0; s < width; ++s) {
        for (std::size_t i = s; i < d_errors.size(); i += width) {
            errors[s] += std::norm(d_errors[i]);
        }
        errors[s] /= static_cast<float>(d_format.data_symbols);
        best = std::min(best, errors[s]);
    }

    // A stream that came out worse than the best counts for less.
    constexpr float floor = 0.02F;
    d_soft.resize(own.bits_per_symbol * d_format.data_symbols);
    for (std::size_t s = 0, offset = 0; s < width; offset += qam_bits(own.streams[s++].qam)) {
        const int side = qam_side(own.streams[s].qam);
        const bool folded = own.streams[s].folded;
        const float weight = (best + floor) / (errors[s] + floor);
        for (std::size_t j = 0, i = s; j < d_format.data_symbols; ++j, i += width) {
            float* out = &d_soft[j * own.bits_per_symbol + offset];
            out = soft_bits(symbols[i].real(), d_errors[i].real(), side, folded, weight, out);
            soft_bits(symbols[i].imag(), d_errors[i].imag(), side, folded, weight, out);
        }
    }
}

double decision_reader::mse(const own_slots& own, const std::vector<sample>& symbols)
{
    std::vector<std::int32_t> sizes;
    sizes.reserve(own.streams.size());
    for (const detector::stream_format& stream : own.streams) {
        sizes.push_back(stream.qam);
    }
    std::vector<sample>& expected = d_errors; // which have done their work
    points_of(d_coded, own, expected);
    const double sum =
        folded_distance(sizes).add_to(0, symbols.data(), expected.data(), expected.size());
    return sum / static_cast<double>(symbols.size());
}

} // namespace thpofdma::kernels
