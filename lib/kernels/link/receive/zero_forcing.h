#pragma once

#include "kernels/link/receive/frame_reader.h"

#include <Eigen/Core>

namespace thpofdma::kernels
{

// A fixed capacity keeps these off the heap.
using rx_matrix = Eigen::
    Matrix<precise, Eigen::Dynamic, Eigen::Dynamic, 0, frame_format::max_rx, frame_format::max_rx>;
using rx_column = Eigen::Matrix<precise, Eigen::Dynamic, 1, 0, frame_format::max_rx, 1>;

/// Solves with a Hermitian matrix that may be singular.
rx_matrix solve(const rx_matrix& gram, const rx_matrix& right);

/// What arrives on each antenna of a slot's pilots: the mean of `count`, from symbol `first` on.
rx_column arrival(const frame_format& format,
                  const symbol_grid& body,
                  std::size_t subcarrier,
                  std::size_t slot,
                  std::size_t first,
                  std::size_t count);

/// One subcarrier's receive filter W, a column for each of the user's streams: v = W^H y.
///
/// With y = A v + all else, whose covariance is C, it is W^H = (A^H C^-1 A)^-1 A^H C^-1.
/// `arrives(slot)` is what arrives of a unit symbol in that slot.
rx_matrix zero_forcing(const frame_format& format,
                       const header& allocation,
                       double noise_power,
                       std::size_t subcarrier,
                       const std::vector<own_stream>& streams,
                       const std::function<rx_column(std::size_t slot)>& arrives);

} // namespace thpofdma::kernels
