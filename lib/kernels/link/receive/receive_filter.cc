#include "kernels/link/receive/receive_filter.h"

namespace thpofdma::kernels
{
namespace
{

constexpr double memory = 0.85;           // what is kept of the past at each refinement
constexpr double max_trusted_error = 0.5; // decisions on noise alone are 2/3 from their points

Eigen::Index index(std::size_t size) { return static_cast<Eigen::Index>(size); }

// The sum over `count` symbols of a conj(b), for values that lie so many apart.
template <typename Sum>
precise correlate(
    const sample* a, std::size_t a_stride, const sample* b, std::size_t b_stride, std::size_t count)
{
    Sum sum;
    for (std::size_t j = 0; j < count; ++j, a += a_stride, b += b_stride) {
        sum += Sum(*a) * std::conj(Sum(*b));
    }
    return sum;
}

} // namespace

receive_filter::receive_filter(const frame_format& format,
                               const header& allocation,
                               double noise_power,
                               const symbol_grid& body,
                               std::size_t subcarrier,
                               std::vector<own_stream> streams)
    : d_body(body), d_subcarrier(subcarrier), d_streams(std::move(streams))
{
    const header::slot* slots = &allocation.slots[subcarrier * format.n_tx];
    const Eigen::Index antennas = index(format.n_rx);
    d_filter = zero_forcing(
        format, allocation, noise_power, subcarrier, d_streams, [&](std::size_t slot) -> rx_column {
            return arrival(format, body, subcarrier, slot, 0, format.pilot_symbols) /
                   allocation.pilot_amplitude(slots[slot].owner);
        });

    // The pilots enter the fit as symbols on which their own filter is right.
    d_gram.setZero(antennas, antennas);
    d_latest.resize(antennas, antennas);
    d_cross.setZero(antennas, d_filter.cols());
    d_energy.setZero(d_filter.cols());
    add_evidence(0, format.pilot_symbols, nullptr, 0);
}

void receive_filter::row(std::size_t index_of_stream, sample* out) const
{
    for (Eigen::Index r = 0; r < d_filter.rows(); ++r) {
        out[r] = std::conj(d_filter(r, index(index_of_stream)));
    }
}

void receive_filter::learn(std::size_t first,
                           std::size_t count,
                           const sample* errors,
                           std::size_t stride)
{
    add_evidence(first, count, errors, stride);
    if (d_error < max_trusted_error * d_decisions) {
        // Least squares shrinks its estimates, which the fold would not forgive: scale them back.
        rx_matrix best = solve(d_gram, d_cross);
        for (Eigen::Index s = 0; s < best.cols(); ++s) {
            if (const double fit = best.col(s).dot(d_cross.col(s)).real(); fit > 0) {
                best.col(s) *= d_energy(s) / fit;
            }
        }
        d_filter = best;
    }
    d_gram *= memory;
    d_cross *= memory;
    d_energy *= memory;
}

// With t = W^H y - e, the sums over t follow from those of y y^H and y e^H.
void receive_filter::add_evidence(std::size_t first,
                                  std::size_t count,
                                  const sample* errors,
                                  std::size_t stride)
{
    const std::size_t step = d_body.symbol_size();
    const auto antenna = [&](Eigen::Index r) {
        return &d_body(first, static_cast<std::size_t>(r), d_subcarrier);
    };
    Eigen::MatrixXcd& gram = d_latest;
    for (Eigen::Index c = 0; c < gram.cols(); ++c) {
        for (Eigen::Index r = c; r < gram.rows(); ++r) {
            gram(r, c) = correlate<precise>(antenna(r), step, antenna(c), step, count);
            gram(c, r) = std::conj(gram(r, c));
        }
    }
    d_gram += gram;
    for (Eigen::Index s = 0; s < d_filter.cols(); ++s) {
        const auto filter = d_filter.col(s);
        rx_column cross = gram.lazyProduct(filter);
        double energy = filter.dot(cross).real();
        if (errors != nullptr) {
            const sample* error = errors + d_streams[static_cast<std::size_t>(s)].column;
            const double squared = correlate<sample>(error, stride, error, stride, count).real();
            for (Eigen::Index r = 0; r < cross.size(); ++r) {
                const precise pull = correlate<sample>(antenna(r), step, error, stride, count);
                cross(r) -= pull;
                energy -= 2 * (std::conj(filter(r)) * pull).real();
            }
            energy += squared;
            d_error += squared;
            d_decisions += static_cast<double>(count);
        }
        d_cross.col(s) += cross;
        d_energy(s) += energy;
    }
}

} // namespace thpofdma::kernels
