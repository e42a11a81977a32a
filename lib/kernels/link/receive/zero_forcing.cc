#include "kernels/link/receive/zero_forcing.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

namespace thpofdma::kernels
{
namespace
{

// Each matrix that is made clears its whole capacity, so the usual terminal gets small ones.
using small_matrix = Eigen::Matrix<precise, Eigen::Dynamic, Eigen::Dynamic, 0, 2, 2>;

// For one or two rows, Eigen's general solver would be mostly overhead.
template <typename Matrix>
Matrix solved(Matrix gram, const Matrix& right)
{
    gram.diagonal().array() += 1e-13 * gram.trace().real() + 1e-200;
    const double scale = 1 / gram.trace().real();
    if (gram.rows() == 1) {
        return scale * right;
    }
    if (gram.rows() == 2) {
        const Eigen::Matrix2cd scaled = scale * gram;
        return (scale * scaled.inverse()).eval().lazyProduct(right);
    }
    return gram.llt().solve(right);
}

template <typename Matrix>
Matrix filter_in(const frame_format& format,
                 const header& allocation,
                 double noise_power,
                 std::size_t subcarrier,
                 const std::vector<own_stream>& streams,
                 const std::function<rx_column(std::size_t slot)>& arrives)
{
    const header::slot* slots = &allocation.slots[subcarrier * format.n_tx];
    const auto antennas = static_cast<Eigen::Index>(format.n_rx);
    Matrix own(antennas, static_cast<Eigen::Index>(streams.size()));
    for (Eigen::Index s = 0; s < own.cols(); ++s) {
        own.col(s) = arrives(streams[static_cast<std::size_t>(s)].slot);
    }
    // The feedback of a THP scheme was made for a filter that ignores the other users.
    if (allocation.folds) {
        return solved<Matrix>(own.adjoint().lazyProduct(own), own.adjoint()).adjoint();
    }
    Matrix others = Matrix::Identity(antennas, antennas);
    for (std::size_t slot = 0; slot < format.n_tx; ++slot) {
        if (const auto [owner, qam, _] = slots[slot];
            owner >= 0 && owner != slots[streams[0].slot].owner) {
            const Matrix other = arrives(slot) * std::sqrt(2 * (qam - 1) / (3 * noise_power));
            others += other.lazyProduct(other.adjoint());
        }
    }
    const Matrix whitened = solved(others, own);
    return solved<Matrix>(own.adjoint().lazyProduct(whitened), whitened.adjoint()).adjoint();
}

} // namespace

rx_matrix solve(const rx_matrix& gram, const rx_matrix& right) { return solved(gram, right); }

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
    if (format.n_rx <= small_matrix::MaxRowsAtCompileTime) {
        return filter_in<small_matrix>(format, allocation, noise_power, subcarrier, streams,
                                       arrives);
    }
    return filter_in<rx_matrix>(format, allocation, noise_power, subcarrier, streams, arrives);
}

} // namespace thpofdma::kernels
