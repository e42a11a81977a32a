#include "kernels/link/receive/sounder.h"

#include "kernels/link/sample_loops.h"

#include <algorithm>
#include <cmath>

namespace thpofdma::kernels
{
namespace
{

float repeats_of(std::size_t beam, std::size_t symbols, const frame_format& format)
{
    const std::size_t count = (symbols - beam + format.n_tx - 1) / format.n_tx;
    return static_cast<float>(count);
}

} // namespace

sounder::sounder(const frame_format& format)
    : d_format(format), d_head(format, format.head_symbols()), d_beams(format, format.n_tx),
      d_tracker(format, format.head_symbols())
{
}

void sounder::demodulate_header(header_bits& soft)
{
    const frame_format& f = d_format;
    d_tracker.fit(d_head, f.n_subcarriers);
    d_tracker.correct(d_head);
    const double power = average_beams(f.sounding_symbols);
    const double sum = power * static_cast<double>(f.n_rx);
    const double scale = power > 0 ? M_SQRT2 / sum : 0;

    // A beam's estimate has noise of its own, so only its share `sure` is to be believed.
    const double noise = noise_of(f.sounding_symbols, power) + 1e-300;
    const double repeats = static_cast<double>(f.sounding_symbols) / static_cast<double>(f.n_tx);
    soft.snr = std::max(power / noise - 1 / repeats, 0.0);
    const double sure = soft.snr / (soft.snr + 1 / repeats);
    soft.certainty = static_cast<float>(2 * sum * sure / (noise * (1 + sure / repeats)));
    soft.values.resize(f.header_coded_bits());
    auto out = soft.values.begin();
    for (std::size_t j = f.sounding_symbols; j < f.head_symbols(); ++j) {
        const std::size_t beam = j % f.n_tx;
        for (std::size_t n = 0; n < f.n_subcarriers; ++n) {
            sample matched;
            for (std::size_t r = 0; r < f.n_rx; ++r) {
                matched += d_head(j, r, n) * std::conj(d_beams(beam, r, n));
            }
            *out++ = static_cast<float>(scale * matched.real());
            *out++ = static_cast<float>(scale * matched.imag());
        }
    }
}

double sounder::measure(const bytes& coded_header, float amplitude, report& into)
{
    const frame_format& f = d_format;
    for (std::size_t j = 0; j < f.header_symbols; ++j) {
        for (std::size_t n = 0; n < f.n_subcarriers; ++n) {
            const sample undo = std::conj(header_symbol(coded_header, j * f.n_subcarriers + n));
            for (std::size_t r = 0; r < f.n_rx; ++r) {
                d_head(f.sounding_symbols + j, r, n) *= undo;
            }
        }
    }
    d_tracker.refit_ramp(d_head);
    d_tracker.correct(d_head);
    const double power = average_beams(f.head_symbols());
    const double noise = noise_of(f.head_symbols(), power);
    into.noise_power = static_cast<float>(noise);

    const float scale = 1 / (amplitude * static_cast<float>(f.n_tx));
    into.channel.assign(f.n_subcarriers * f.n_rx * f.n_tx, {});
    into.error = {};
    for (std::size_t beam = 0; beam < f.n_tx; ++beam) {
        into.error.least += noise * scale * scale / repeats_of(beam, f.head_symbols(), f);
        for (std::size_t t = 0; t < f.n_tx; ++t) {
            const sample* weights = f.weights(beam, t);
            for (std::size_t r = 0; r < f.n_rx; ++r) {
                for (std::size_t n = 0; n < f.n_subcarriers; ++n) {
                    into.channel[(n * f.n_rx + r) * f.n_tx + t] +=
                        scale * d_beams(beam, r, n) * std::conj(weights[n]);
                }
            }
        }
    }
    return power;
}

// Averages the first `symbols` by their weights. Returns the mean power of the result.
double sounder::average_beams(std::size_t symbols)
{
    const frame_format& f = d_format;
    double power = 0;
    for (std::size_t beam = 0; beam < f.n_tx; ++beam) {
        const float share = 1 / repeats_of(beam, symbols, f);
        for (std::size_t r = 0; r < f.n_rx; ++r) {
            for (std::size_t c = 0; c < f.n_carriers; ++c) {
                sample sum;
                for (std::size_t j = beam; j < symbols; j += f.n_tx) {
                    sum += d_head(j, r, c);
                }
                d_beams(beam, r, c) = share * sum;
                power += std::norm(precise(share * sum));
            }
        }
    }
    return power / static_cast<double>(f.n_tx * f.n_rx * f.n_carriers);
}

// By what the beams leave of the first `symbols`.
double sounder::noise_of(std::size_t symbols, double power) const
{
    const std::size_t size = d_head.symbol_size();
    std::vector<sample> rest(size);
    double residue = 0;
    for (std::size_t j = 0; j < symbols; ++j) {
        std::copy_n(&d_head(j, 0, 0), size, rest.begin());
        add_scaled(&d_beams(j % d_format.n_tx, 0, 0), -1.0F, rest.data(), size);
        residue += inner_product(rest.data(), rest.data(), size);
    }
    return std::max(residue / static_cast<double>((symbols - d_format.n_tx) * size),
                    power / max_snr);
}

} // namespace thpofdma::kernels
