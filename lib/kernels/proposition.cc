#include "kernels/proposition.h"

#include <numeric>

namespace thpofdma::kernels
{

double link_price(const double* gains, std::size_t streams)
{
    const double total = std::accumulate(gains, gains + streams, 0.0,
                                         [](double sum, double gain) { return sum + 1 / gain; });
    return total * total / static_cast<double>(streams);
}

transceiver_design::transceiver_design(std::size_t streams, std::size_t n_rx, std::size_t n_tx)
    : d_streams(streams), d_n_rx(n_rx), d_n_tx(n_tx), d_roots(streams)
{
    const auto size = static_cast<double>(streams);
    for (std::size_t k = 0; k < streams; ++k) {
        d_roots[k] = std::polar(1 / std::sqrt(size), -2 * M_PI * static_cast<double>(k) / size);
    }
}

void transceiver_design::run(const precise* left,
                             const double* gains,
                             const precise* right,
                             double noise_over_mse,
                             precise* forward,
                             precise* receive) const
{
    std::fill_n(forward, d_n_tx * d_streams, precise{});
    std::fill_n(receive, d_streams * d_n_rx, precise{});
    double level = 0;
    for (std::size_t mode = 0; mode < d_streams; ++mode) {
        level +=
            gains[mode] > 0 ? noise_over_mse / static_cast<double>(d_streams) / gains[mode] : 0;
    }
    for (std::size_t mode = 0; mode < d_streams && gains[mode] > 0; ++mode) {
        const double amplitude = std::sqrt(level / gains[mode]);
        const double equaliser = 1 / (amplitude * gains[mode]);
        for (std::size_t stream = 0; stream < d_streams; ++stream) {
            const precise share = d_roots[stream * mode % d_streams];
            for (std::size_t t = 0; t < d_n_tx; ++t) {
                forward[t * d_streams + stream] +=
                    std::conj(share * amplitude * right[mode * d_n_tx + t]);
            }
            for (std::size_t r = 0; r < d_n_rx; ++r) {
                receive[stream * d_n_rx + r] += share * equaliser * left[mode * d_n_rx + r];
            }
        }
    }
}

} // namespace thpofdma::kernels
