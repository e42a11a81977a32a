#include "kernels/link/receive/pilot_reader.h"

#include "kernels/link/receive/arrivals.h"
#include "kernels/link/sample_loops.h"
#include "kernels/modem/demapper.h"
#include "kernels/modem/error_count.h"
#include "kernels/modem/qam.h"

#include <numeric>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t segment = 8; // symbols that share a filter; the probe lies between two
constexpr std::size_t measured_stride = 4; // symbols; measuring all takes half as long as decoding

double mean(const std::vector<float>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

} // namespace

pilot_reader::pilot_reader(const frame_format& format, std::size_t user)
    : d_format(format), d_user(user), d_encoder(format)
{
}

bool pilot_reader::read_header(const header_bits& soft, bytes& header, bytes& coded)
{
    d_soft.resize(soft.values.size());
    std::transform(soft.values.begin(), soft.values.end(), d_soft.begin(),
                   [scale = -llr_scale * soft.certainty](float value) {
                       // In this order, min and max turn NaN into a number.
                       const float level =
                           std::max<float>(-llr_limit, std::min<float>(llr_limit, scale * value));
                       return static_cast<llr>(level + std::copysign(0.5F, level));
                   });
    const code_blocks& blocks = d_encoder.header_blocks;
    header.resize(blocks.total_payload());
    std::vector<std::uint8_t> intact(blocks.count);
    if (d_decoder.decode(blocks, d_soft.data(), d_encoder.header_seed, header.data(),
                         intact.data()) < blocks.count) {
        return false;
    }
    header.resize(d_format.header_bytes);
    d_encoder.encode_header(header, coded);
    return true;
}

void pilot_reader::read_body(const symbol_grid& body,
                             const header& allocation,
                             const own_slots& own,
                             const noise& heard,
                             share& into)
{
    const frame_format& f = d_format;
    const double arriving = energy(&body(f.pilot_symbols, 0, 0), body.symbol_size()) /
                            static_cast<double>(body.symbol_size());
    const double noise_power = heard.power + heard.distortion * arriving;
    design_filters(body, allocation, own, noise_power);
    filter(body, own, into.symbols);

    const std::uint64_t seed = block_seed(allocation.frame, d_user);
    encode_probe(d_encoder, own.bits_per_symbol, seed, d_coded);
    std::vector<float> errors = noise_errors(noise_power);
    // Interference adds to the noise, which only the probe shows; the few streams of a light user
    // may also show too little by chance. If a step tore the probe, the last frame's must do.
    const double of_noise = std::min(1e30, mean(errors));
    if (!heard.tears_probe) {
        d_excess = mean(errors_of(d_probe, own)) / of_noise;
    }
    into.mse = d_excess * of_noise;
    // A filter from so many noisy pilots adds about this much by itself.
    const double least = 1 + 1 / static_cast<double>(f.pilot_symbols + f.closing_symbols);
    for (float& error : errors) {
        error *= static_cast<float>(std::max(d_excess, least));
    }
    demap(own, errors, into.symbols);

    into.blocks = d_encoder.blocks(d_soft.size(), allocation.code_rates[d_user]);
    into.payload.resize(into.blocks.total_payload());
    into.intact.resize(into.blocks.count);
    const std::size_t intact =
        d_decoder.decode(into.blocks, d_soft.data(), seed, into.payload.data(), into.intact.data());
    if (intact == 0 && into.blocks.count > 0) {
        return;
    }
    d_encoder.encode(into.blocks, into.payload, seed, d_coded);
    if (intact == into.blocks.count) {
        into.mse = mean(errors_of(into.symbols, own));
        return;
    }
    refine_filters(body, own, into, noise_power);
    filter(body, own, into.symbols);
    demap(own, errors, into.symbols);
    decode_failed(seed, into);
}

// Where a symbol's bits are all in blocks that decoded, its error e is known. A filter w that is
// off by d has e = d^T y + w^T noise, so over those symbols
//     sum conj(y) e = (sum conj(y) y^T) d + count noise_power w.
// The pilots count as so many more symbols, for which d is 0.
void pilot_reader::refine_filters(const symbol_grid& body,
                                  const own_slots& own,
                                  const share& first,
                                  double noise_power)
{
    const frame_format& f = d_format;
    const std::size_t width = own.streams.size();
    const auto antennas = static_cast<Eigen::Index>(f.n_rx);
    const auto pilots = static_cast<double>(f.pilot_symbols + f.closing_symbols);
    const bytes known = flags_by_byte(first.blocks, first.intact.data());
    d_sent.resize(first.symbols.size());
    points_of(d_coded, own, d_sent);
    Eigen::MatrixXcd heard(f.data_symbols, antennas);
    Eigen::VectorXcd errors(f.data_symbols);
    for (std::size_t s = 0, offset = 0; s < width; ++s) {
        const auto [subcarrier, qam, folded] = own.streams[s];
        const std::size_t bits = qam_bits(qam);
        const float period = fold_period(qam);
        Eigen::Index count = 0;
        for (std::size_t j = 0, bit = offset; j < f.data_symbols; ++j, bit += own.bits_per_symbol) {
            if (known[bit / 8] == 0 || known[(bit + bits - 1) / 8] == 0) {
                continue;
            }
            for (std::size_t r = 0; r < f.n_rx; ++r) {
                heard(count, static_cast<Eigen::Index>(r)) = body(f.body_index(j), r, subcarrier);
            }
            const sample error = first.symbols[j * width + s] - d_sent[j * width + s];
            const sample folds(std::rint(error.real() / period), std::rint(error.imag() / period));
            errors(count++) = folded ? error - period * folds : error;
        }
        offset += bits;
        const auto row = [&](std::vector<sample>& rows) {
            return Eigen::Map<Eigen::VectorXcf>(&rows[s * f.n_rx], antennas);
        };
        const auto y = heard.topRows(count);
        const auto symbols = static_cast<double>(count);
        const rx_column pull = y.adjoint().lazyProduct(errors.head(count)) -
                               symbols * noise_power * row(d_filters[1]).cast<precise>();
        const rx_column off =
            solve(y.adjoint().lazyProduct(y), pull) * symbols / (symbols + pilots);
        for (std::vector<sample>& rows : d_filters) {
            row(rows) -= off.cast<sample>();
        }
    }
}

void pilot_reader::decode_failed(std::uint64_t seed, share& into)
{
    bytes payload(into.payload.size());
    std::vector<std::uint8_t> intact(into.intact.size());
    d_decoder.decode(into.blocks, d_soft.data(), seed, payload.data(), intact.data());
    for (std::size_t block = 0, size = into.blocks.payload; block < intact.size(); ++block) {
        if (intact[block] != 0) {
            std::copy_n(&payload[block * size], size, &into.payload[block * size]);
            into.intact[block] = 1;
        }
    }
}

void pilot_reader::design_filters(const symbol_grid& body,
                                  const header& allocation,
                                  const own_slots& own,
                                  double noise_power)
{
    const frame_format& f = d_format;
    const arrivals measured(f, body, allocation, own, noise_power);
    double time = -1;
    for (std::vector<sample>& rows : d_filters) {
        rows.resize(own.streams.size() * f.n_rx);
        for (std::size_t n = 0; n < f.n_subcarriers; ++n) {
            const std::vector<own_stream>& streams = own.by_subcarrier[n];
            if (streams.empty()) {
                continue;
            }
            const rx_matrix filter =
                zero_forcing(f, allocation, noise_power, n, streams,
                             [&](std::size_t slot) { return measured.at(n, slot, time); });
            for (std::size_t s = 0; s < streams.size(); ++s) {
                std::transform(filter.data() + s * f.n_rx, filter.data() + (s + 1) * f.n_rx,
                               &rows[streams[s].column * f.n_rx],
                               [](precise weight) { return sample(std::conj(weight)); });
            }
        }
        time += 1;
    }
}

void pilot_reader::filter(const symbol_grid& body,
                          const own_slots& own,
                          std::vector<sample>& symbols)
{
    const frame_format& f = d_format;
    const std::size_t width = own.streams.size();
    detector receiver(f.n_carriers, f.n_rx, own.streams);
    std::vector<std::int32_t> labels(segment * width);
    std::vector<sample> rows(width * f.n_rx);
    const auto run = [&](std::size_t first, std::size_t count, sample* out) {
        // The parabola through the three filters, at the middle of these symbols.
        const float t =
            (static_cast<float>(2 * first + count) - static_cast<float>(body.symbols())) /
            static_cast<float>(body.symbols() - f.pilot_symbols);
        const std::array<float, 3> weights = {t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2};
        std::fill(rows.begin(), rows.end(), sample{});
        for (std::size_t i = 0; i < weights.size(); ++i) {
            add_scaled(d_filters[i].data(), weights[i], rows.data(), rows.size());
        }
        for (std::size_t s = 0; s < width; ++s) {
            receiver.set_filter(s, &rows[s * f.n_rx]);
        }
        receiver.run(&body(first, 0, 0), out, labels.data(), count);
        copy_sane(out, out, count * width);
    };
    symbols.resize(f.data_symbols * width);
    for (std::size_t j = 0; j < f.data_symbols; j += segment) {
        run(f.body_index(j), segment, &symbols[j * width]);
    }
    d_probe.resize(width);
    run(f.probe_index(), 1, d_probe.data());
}

// A stream's error is its filter's gain times the noise.
std::vector<float> pilot_reader::noise_errors(double noise_power) const
{
    std::vector<float> errors(d_filters[1].size() / d_format.n_rx);
    for (std::size_t s = 0; s < errors.size(); ++s) {
        errors[s] = static_cast<float>(
            noise_power * energy(&d_filters[1][s * d_format.n_rx], d_format.n_rx) + 1e-9);
    }
    return errors;
}

void pilot_reader::demap(const own_slots& own,
                         const std::vector<float>& errors,
                         const std::vector<sample>& symbols)
{
    std::vector<std::int32_t> sizes(errors.size());
    std::vector<std::uint8_t> folded(errors.size());
    for (std::size_t s = 0; s < errors.size(); ++s) {
        sizes[s] = own.streams[s].qam;
        folded[s] = own.streams[s].folded ? 1 : 0;
    }
    demapper soft_values(sizes, folded);
    soft_values.set_noise(errors.data());
    d_soft.resize(own.bits_per_symbol * d_format.data_symbols);
    soft_values.run(symbols.data(), d_soft.data(), d_format.data_symbols);
}

// Each stream's mean squared distance from the points of the bits that were last encoded.
std::vector<float> pilot_reader::errors_of(const std::vector<sample>& symbols, const own_slots& own)
{
    constexpr float largest = 1e4F; // so that no sum overflows
    const std::size_t width = own.streams.size();
    d_sent.resize((symbols.size() / width + measured_stride - 1) / measured_stride * width);
    points_of(d_coded, own, d_sent, measured_stride);
    std::vector<float> periods(2 * width), sums(2 * width);
    for (std::size_t i = 0; i < periods.size(); ++i) {
        periods[i] = own.streams[i / 2].folded ? fold_period(own.streams[i / 2].qam) : HUGE_VALF;
    }
    for (std::size_t first = 0; first < d_sent.size(); first += width) {
        const auto* received = reinterpret_cast<const float*>(&symbols[measured_stride * first]);
        const auto* sent = reinterpret_cast<const float*>(&d_sent[first]);
        for (std::size_t i = 0; i < sums.size(); ++i) {
            const float direct = std::abs(received[i] - sent[i]);
            const float distance = std::min(direct, std::abs(periods[i] - direct));
            sums[i] += std::min(largest, distance * distance);
        }
    }
    std::vector<float> errors(width);
    const float share = static_cast<float>(width) / static_cast<float>(d_sent.size());
    for (std::size_t s = 0; s < width; ++s) {
        errors[s] = share * (sums[2 * s] + sums[2 * s + 1]);
    }
    return errors;
}

} // namespace thpofdma::kernels
