#include "kernels/link/receive/equalizer.h"

#include "kernels/link/receive/receive_filter.h"
#include "kernels/link/receive/soft_bits.h"
#include "kernels/modem/bits.h"
#include "kernels/modem/folded_distance.h"
#include "kernels/modem/qam.h"

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t segment = 16; // symbols between refinements of the filter

} // namespace

equalizer::equalizer(const frame_format& format, std::size_t user)
    : d_format(format), d_user(static_cast<int>(user)), d_body(format, format.body_symbols()),
      d_tracker(format, format.body_symbols())
{
}

void equalizer::run(const header& allocation, double noise_power)
{
    d_tracker.fit(d_body, d_format.n_subcarriers);
    filter(allocation, noise_power);
    demap();
}

// Each symbol is filtered before it is learnt from, so that the filter cannot fit the noise that
// it is judged on.
void equalizer::filter(const header& allocation, double noise_power)
{
    const frame_format& f = d_format;
    std::vector<std::vector<receive_filter::stream>> by_subcarrier(f.n_subcarriers);
    d_streams.clear();
    for (std::size_t s = 0; s < f.n_tx; ++s) {
        for (std::size_t n = 0; n < f.n_subcarriers; ++n) {
            if (const auto [owner, qam, folded] = allocation.slots[n * f.n_tx + s];
                owner == d_user) {
                by_subcarrier[n].push_back({s, d_streams.size()});
                d_streams.push_back({n, qam, folded});
            }
        }
    }
    const std::size_t width = d_streams.size();
    d_symbols.resize(f.data_symbols * width);
    d_errors.resize(d_symbols.size());
    d_labels.resize(segment * width);
    if (width == 0) {
        return;
    }

    d_tracker.correct(d_body);
    std::vector<receive_filter> filters;
    filters.reserve(std::min(width, f.n_subcarriers));
    for (std::size_t n = 0; n < f.n_subcarriers; ++n) {
        if (!by_subcarrier[n].empty()) {
            filters.emplace_back(f, allocation, noise_power, d_body, n,
                                 std::move(by_subcarrier[n]));
        }
    }
    detector receiver(f.n_carriers, f.n_rx, d_streams);
    std::array<sample, frame_format::max_rx> row;
    for (std::size_t first = 0; first < f.data_symbols; first += segment) {
        for (const receive_filter& each : filters) {
            for (std::size_t s = 0; s < each.streams().size(); ++s) {
                each.row(s, row.data());
                receiver.set_filter(each.streams()[s].column, row.data());
            }
        }
        const std::size_t count = std::min(segment, f.data_symbols - first);
        detect(receiver, first, count);
        for (receive_filter& each : filters) {
            each.learn(f.pilot_symbols + first, count, &d_errors[first * width], width);
        }
    }
}

void equalizer::detect(const detector& receiver, std::size_t first, std::size_t count)
{
    const std::size_t width = d_streams.size();
    sample* const symbols = &d_symbols[first * width];
    sample* const errors = &d_errors[first * width];
    receiver.run(&d_body(d_format.pilot_symbols + first, 0, 0), symbols, d_labels.data(), count);
    for (std::size_t s = 0; s < width; ++s) {
        const sample* points = qam_points(d_streams[s].qam);
        for (std::size_t i = s; i < count * width; i += width) {
            errors[i] = symbols[i] - points[d_labels[i]];
            if (!(std::norm(errors[i]) < 1e6F)) { // NaN too; the origin says nothing of any bit
                symbols[i] = 0;
                errors[i] = {1, 1};
            }
        }
    }
}

void equalizer::demap()
{
    const std::size_t width = d_streams.size();
    std::vector<float> errors(width);
    std::size_t stride = 0;
    float best = HUGE_VALF;
    for (std::size_t s = 0; s < width; ++s) {
        for (std::size_t i = s; i < d_errors.size(); i += width) {
            errors[s] += std::norm(d_errors[i]);
        }
        errors[s] /= static_cast<float>(d_format.data_symbols);
        best = std::min(best, errors[s]);
        stride += qam_bits(d_streams[s].qam);
    }

    // A stream that came out worse than the best counts for less.
    constexpr float floor = 0.02F;
    d_soft.resize(stride * d_format.data_symbols);
    for (std::size_t s = 0, offset = 0; s < width; offset += qam_bits(d_streams[s++].qam)) {
        const int side = qam_side(d_streams[s].qam);
        const bool folded = d_streams[s].folded;
        const float weight = (best + floor) / (errors[s] + floor);
        for (std::size_t j = 0, i = s; j < d_format.data_symbols; ++j, i += width) {
            float* out = &d_soft[j * stride + offset];
            out = kernels::soft_bits(d_symbols[i].real(), d_errors[i].real(), side, folded, weight,
                                     out);
            kernels::soft_bits(d_symbols[i].imag(), d_errors[i].imag(), side, folded, weight, out);
        }
    }
}

double equalizer::mse(const bytes& sent)
{
    std::vector<std::int32_t> sizes;
    std::vector<const sample*> points;
    for (const detector::stream_format& stream : d_streams) {
        sizes.push_back(stream.qam);
        points.push_back(qam_points(stream.qam));
    }
    std::vector<sample>& expected = d_errors; // which have done their work
    bit_reader bits(sent.data(), sent.size());
    for (auto next = expected.begin(); next != expected.end();) {
        for (std::size_t s = 0; s < sizes.size(); ++s) {
            *next++ = points[s][bits.take(qam_bits(sizes[s]))];
        }
    }
    const double sum =
        folded_distance(sizes).add_to(0, d_symbols.data(), expected.data(), expected.size());
    return sum / static_cast<double>(d_symbols.size());
}

} // namespace thpofdma::kernels
