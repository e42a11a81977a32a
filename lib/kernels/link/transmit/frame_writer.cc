#include "kernels/link/transmit/frame_writer.h"

#include <algorithm>

namespace thpofdma::kernels
{

frame_writer::frame_writer(const frame_format& format)
    : d_format(format), d_pilots(format.n_tx * format.n_tx * format.n_subcarriers)
{
}

void frame_writer::adopt(const link_plan& plan)
{
    const frame_format& f = d_format;
    d_amplitude = plan.announcement.amplitude(f);
    d_tracking = plan.tracking;
    std::fill(d_pilots.begin(), d_pilots.end(), sample{});
    const std::size_t slots = plan.data.n_slots;
    const std::size_t width = f.n_subcarriers;
    std::vector<float> gains(f.n_users);
    for (std::size_t user = 0; user < gains.size(); ++user) {
        gains[user] = static_cast<float>(plan.announcement.pilot_amplitude(static_cast<int>(user)));
    }
    std::vector<sample> beam(width);
    for (std::size_t s = 0; s < slots; ++s) {
        for (std::size_t t = 0; t < f.n_tx; ++t) {
            for (std::size_t n = 0; n < width; ++n) {
                const int owner = plan.data.owner[n * slots + s];
                beam[n] = owner < 0 ? 0 : gains[owner] * plan.pilots[(n * f.n_tx + t) * slots + s];
            }
            for (std::size_t j = 0; j < f.n_tx; ++j) {
                const sample* weights = f.weights(j, s);
                sample* sums = &d_pilots[(j * f.n_tx + t) * width];
                for (std::size_t n = 0; n < width; ++n) {
                    sums[n] += weights[n] * beam[n];
                }
            }
        }
    }
}

void frame_writer::head(std::size_t index, const bytes& coded_header, sample* out) const
{
    const frame_format& f = d_format;
    const auto& signs = frame_format::preamble_signs;
    if (index < signs.size()) {
        sound(0, signs[index] * d_amplitude, out);
        return;
    }
    const std::size_t j = index - signs.size();
    sound(j, d_amplitude, out);
    for (std::size_t n = 0; j >= f.sounding_symbols && n < f.n_subcarriers; ++n) {
        const sample value =
            header_symbol(coded_header, (j - f.sounding_symbols) * f.n_subcarriers + n);
        for (std::size_t t = 0; t < f.n_tx; ++t) {
            out[t * f.n_carriers + n] *= value;
        }
    }
}

void frame_writer::pilot(std::size_t index, sample* out) const
{
    const frame_format& f = d_format;
    for (std::size_t t = 0; t < f.n_tx; ++t) {
        std::copy_n(&d_pilots[(index % f.n_tx * f.n_tx + t) * f.n_subcarriers], f.n_subcarriers,
                    out + t * f.n_carriers);
    }
    track(index, out);
}

void frame_writer::sound(std::size_t symbol, float amplitude, sample* out) const
{
    for (std::size_t t = 0; t < d_format.n_tx; ++t) {
        const sample* weights = d_format.weights(symbol, t);
        for (std::size_t c = 0; c < d_format.n_carriers; ++c) {
            *out++ = amplitude * weights[c];
        }
    }
}

void frame_writer::track(std::size_t index, sample* out) const
{
    const frame_format& f = d_format;
    for (std::size_t t = 0; t < f.n_tx; ++t) {
        const sample* weights = f.weights(index, t);
        for (std::size_t c = f.n_subcarriers; c < f.n_carriers; ++c) {
            out[t * f.n_carriers + c] = d_tracking * weights[c];
        }
    }
}

} // namespace thpofdma::kernels
