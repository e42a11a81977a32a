#include "kernels/link/receive/zero_forcing.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

namespace thpofdma::kernels
{

rx_matrix solve(rx_matrix gram, const rx_matrix& right)
{
    gram.diagonal().array() += 1e-13 * gram.trace().real() + 1e-200;
    if (gram.rows() == 2) { // the usual case, in which Eigen's general solver is mostly overhead
        const Eigen::Matrix2cd scaled = gram / gram.trace().real();
        return (scaled.inverse() / gram.trace().real()).eval().lazyProduct(right);
    }
    return gram.llt().solve(right);
}

rx_column arrival(const frame_format& format,
                  const symbol_grid& body,
                  std::size_t subcarrier,
                  std::size_t slot,
                  std::size_t first,
                  std::size_t count)
{
    rx_column sum = rx_column::Zero(static_cast<Eigen::Index>(format.n_rx));
    for (std::size_t j = first; j < first + count; ++j) {
        const sample undo = std::conj(format.weights(j, slot)[subcarrier]);
        for (std::size_t r = 0; r < format.n_rx; ++r) {
            sum(static_cast<Eigen::Index>(r)) += body(j, r, subcarrier) * undo;
        }
    }
    return sum / static_cast<double>(count);
}

rx_matrix zero_forcing(const frame_format& format,
                       const header& allocation,
                       double noise_power,
                       std::size_t subcarrier,
                       const std::vector<own_stream>& streams,
                       const std::function<rx_column(std::size_t slot)>& arrives)
{
    const header::slot* slots = &allocation.slots[subcarrier * format.n_tx];
    const auto antennas = static_cast<Eigen::Index>(format.n_rx);
    rx_matrix own(antennas, static_cast<Eigen::Index>(streams.size()));
    for (Eigen::Index s = 0; s < own.cols(); ++s) {
        own.col(s) = arrives(streams[static_cast<std::size_t>(s)].slot);
    }
    // The feedback of a THP scheme was made for a filter that ignores the other users.
    if (allocation.folds) {
        return solve(own.adjoint().lazyProduct(own), own.adjoint()).adjoint();
    }
    rx_matrix others = rx_matrix::Identity(antennas, antennas);
    for (std::size_t slot = 0; slot < format.n_tx; ++slot) {
        if (const auto [owner, qam, _] = slots[slot];
            owner >= 0 && owner != slots[streams[0].slot].owner) {
            const rx_column other = arrives(slot) * std::sqrt(2 * (qam - 1) / (3 * noise_power));
            others += other.lazyProduct(other.adjoint());
        }
    }
    const rx_matrix whitened = solve(others, own);
    return solve(own.adjoint().lazyProduct(whitened), whitened.adjoint()).adjoint();
}

} // namespace thpofdma::kernels
