#pragma once

#include "kernels/link/receive/zero_forcing.h"

namespace thpofdma::kernels
{

/// One subcarrier's receive filter W, which starts as the zero_forcing() of the precoded pilots.
///
/// A strong user's v lies many periods of the fold from the origin, so a small error in W is a
/// large one in the symbol. Its own decisions t = v - error then refine the filter by least
/// squares, W = (sum y y^H)^-1 sum y t^H, in which older symbols count for less.
class receive_filter
{
public:
    /// `body` must outlive the filter.
    receive_filter(const frame_format& format,
                   const header& allocation,
                   double noise_power,
                   const symbol_grid& body,
                   std::size_t subcarrier,
                   std::vector<own_stream> streams);

    const std::vector<own_stream>& streams() const { return d_streams; }

    /// Writes a stream's row of W^H.
    void row(std::size_t index_of_stream, sample* out) const;

    /// Learns from `count` symbols of the body, from `first` on, which went through the present
    /// filter. `errors` holds their distances from the decisions, in rows `stride` apart.
    void learn(std::size_t first, std::size_t count, const sample* errors, std::size_t stride);

private:
    void
    add_evidence(std::size_t first, std::size_t count, const sample* errors, std::size_t stride);

    const symbol_grid& d_body;
    std::size_t d_subcarrier;
    std::vector<own_stream> d_streams;
    Eigen::MatrixXcd d_filter; // W
    Eigen::MatrixXcd d_gram;   // sum y y^H
    Eigen::MatrixXcd d_latest; // the same over the last symbols alone
    Eigen::MatrixXcd d_cross;  // sum y t^H
    Eigen::VectorXd d_energy;  // sum |t|^2
    double d_error = 0;        // sum |error|^2
    double d_decisions = 0;
};

} // namespace thpofdma::kernels
