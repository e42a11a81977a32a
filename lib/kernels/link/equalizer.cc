#include "kernels/link/equalizer.h"

namespace thpofdma::kernels
{

equalizer::equalizer(const frame_format& format, std::size_t user)
    : d_format(format), d_user(user), d_body(format, format.body_symbols()),
      d_tracker(format, format.body_symbols()), d_position(format.n_subcarriers * format.n_tx)
{
}

void equalizer::run(const header& allocation, double noise_power)
{
    list_streams(allocation);
    d_tracker.fit(d_body, d_format.n_subcarriers);
    d_symbols.resize(d_streams.size() * d_format.data_symbols);
    d_soft.clear();
    d_mse = 0;
    if (!d_streams.empty()) {
        const bool linear = std::none_of(allocation.slots.begin(), allocation.slots.end(),
                                         [](const header::slot& slot) { return slot.folded; });
        filter({d_format, allocation, noise_power, linear});
        demap(qam_bits(allocation.users[d_user].qam));
    }
}

void equalizer::list_streams(const header& allocation)
{
    d_streams.clear();
    for (std::size_t s = 0; s < d_format.n_tx; ++s) {
        for (std::size_t n = 0; n < d_format.n_subcarriers; ++n) {
            const auto [owner, folded] = allocation.slots[n * d_format.n_tx + s];
            if (owner == static_cast<int>(d_user)) {
                d_position[n * d_format.n_tx + s] = d_streams.size();
                d_streams.push_back({n, s, lattice(allocation.users[d_user].qam, folded), 0});
            }
        }
    }
}

void equalizer::filter(const frame_context& frame)
{
    for (std::size_t n = 0; n < d_format.n_subcarriers; ++n) {
        d_together.clear();
        for (std::size_t s = 0; s < d_format.n_tx; ++s) {
            if (frame.allocation.slots[n * d_format.n_tx + s].owner == static_cast<int>(d_user)) {
                const std::size_t at = d_position[n * d_format.n_tx + s];
                d_together.push_back(
                    {s, d_streams[at].points, &d_symbols[at * d_format.data_symbols]});
            }
        }
        if (!d_together.empty()) {
            d_tracker.correct(d_body, n);
            filter_subcarrier(frame, d_body, n, d_together);
        }
    }
}

void equalizer::demap(unsigned bits)
{
    const std::size_t length = d_format.data_symbols;
    double best = HUGE_VAL;
    sample* symbol = d_symbols.data();
    for (entry& stream : d_streams) {
        for (const sample* end = symbol + length; symbol != end; ++symbol) {
            *symbol = stream.points.fold(*symbol);
            stream.error += std::norm(*symbol - stream.points.nearest(*symbol));
        }
        stream.error /= static_cast<double>(length);
        best = std::min(best, stream.error);
        d_mse += stream.error / static_cast<double>(d_streams.size());
    }

    // A stream that came out worse than the best counts for less.
    constexpr double floor = 0.02;
    const std::size_t stride = bits * d_streams.size();
    d_soft.resize(stride * length);
    for (std::size_t s = 0; s < d_streams.size(); ++s) {
        const lattice& points = d_streams[s].points;
        const auto weight = static_cast<float>((best + floor) / (d_streams[s].error + floor));
        for (std::size_t j = 0; j < length; ++j) {
            const sample value = d_symbols[s * length + j];
            float* out = points.soft_bits(value.real(), weight, &d_soft[j * stride + s * bits]);
            points.soft_bits(value.imag(), weight, out);
        }
    }
}

} // namespace thpofdma::kernels
