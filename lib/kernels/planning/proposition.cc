#include "kernels/planning/proposition.h"

#include "kernels/planning/small_product.h"

#include <optional>

namespace thpofdma::kernels
{
namespace
{

// Designs the links of one number of streams.
class link_designer
{
public:
    link_designer(const transceiver_design& job, std::size_t streams)
        : d_job(job), d_streams(streams), d_dft(streams * streams), d_up(d_dft.size()),
          d_down(d_dft.size()), d_beams(streams * job.n_tx)
    {
        const auto size = static_cast<double>(streams);
        for (std::size_t k = 0; k < streams; ++k) { // the roots of unity wait in d_up
            d_up[k] = std::polar(1 / std::sqrt(size), -2 * M_PI * static_cast<double>(k) / size);
        }
        for (std::size_t i = 0; i < d_dft.size(); ++i) {
            d_dft[i] = d_up[i / streams * (i % streams) % streams];
        }
    }

    void run(std::size_t n, std::size_t slot)
    {
        const std::size_t streams = d_streams;
        const std::size_t n_tx = d_job.n_tx;
        const std::size_t n_slots = d_job.n_slots;
        const std::size_t first = n * n_slots + slot;
        const double* gains = d_job.gains + first;
        double level = 0;
        for (std::size_t mode = 0; mode < streams; ++mode) {
            level += gains[mode] > 0 ? 1 / gains[mode] : 0;
        }
        const std::int32_t user = d_job.owner[first];
        level *= user < 0 ? 0 : d_job.noise_over_mse[user] / static_cast<double>(streams);
        for (std::size_t mode = 0; mode < streams; ++mode) {
            const double amplitude = gains[mode] > 0 ? std::sqrt(level / gains[mode]) : 0;
            const double equaliser = amplitude > 0 ? amplitude / level : 0;
            for (std::size_t at = mode; at < streams * streams; at += streams) {
                d_up[at] = d_dft[at] * amplitude;
                d_down[at] = d_dft[at] * equaliser;
            }
        }
        multiply(d_down.data(), d_job.left + first * d_job.n_rx, streams, streams, d_job.n_rx,
                 d_job.receive + first * d_job.n_rx);
        multiply(d_up.data(), d_job.right + first * n_tx, streams, streams, n_tx, d_beams.data());
        for (std::size_t stream = 0; stream < streams; ++stream) {
            precise* column = d_job.forward + n * n_tx * n_slots + slot + stream;
            for (std::size_t t = 0; t < n_tx; ++t) {
                column[t * n_slots] = std::conj(d_beams[stream * n_tx + t]);
            }
        }
    }

private:
    const transceiver_design& d_job;
    std::size_t d_streams;
    std::vector<precise> d_dft; // unitary
    std::vector<precise> d_up;
    std::vector<precise> d_down;
    std::vector<precise> d_beams;
};

} // namespace

void transceiver_design::run() const
{
    std::vector<std::optional<link_designer>> designers(n_slots + 1); // made when first needed
    for (std::size_t n = 0; n < n_subcarriers; ++n) {
        for (std::size_t slot = 0, streams = 1; slot < n_slots; slot += streams) {
            const std::size_t first = n * n_slots + slot;
            streams = 1;
            while (slot + streams < n_slots && owner[first + streams] == owner[first] &&
                   qam[first + streams] == qam[first]) {
                ++streams;
            }
            auto& designer = designers[streams];
            (designer ? *designer : designer.emplace(*this, streams)).run(n, slot);
        }
    }
}

} // namespace thpofdma::kernels
