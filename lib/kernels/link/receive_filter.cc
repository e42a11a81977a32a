#include "kernels/link/receive_filter.h"

#include <Eigen/Cholesky>

namespace thpofdma::kernels
{
namespace
{

constexpr int max_rx = frame_format::max_rx;
constexpr std::size_t segment = 16;       // symbols between refinements
constexpr double memory = 0.85;           // what is kept of the past at each
constexpr double max_trusted_error = 0.5; // decisions on noise alone are 2/3 from their points

// A fixed capacity keeps these off the heap.
using matrix = Eigen::Matrix<precise, Eigen::Dynamic, Eigen::Dynamic, 0, max_rx, max_rx>;
using column = Eigen::Matrix<precise, Eigen::Dynamic, 1, 0, max_rx, 1>;

Eigen::Index index(std::size_t size) { return static_cast<Eigen::Index>(size); }

// Solves with the lower triangle of a Hermitian matrix that may be singular.
matrix solve(matrix gram, const matrix& right)
{
    gram.diagonal().array() += 1e-13 * gram.trace().real() + 1e-200;
    return gram.llt().solve(right);
}

// What arrives at each antenna of a unit symbol in one slot.
column arrival(const frame_context& frame, const symbol_grid& body, std::size_t n, std::size_t slot)
{
    const frame_format& f = frame.format;
    column sum = column::Zero(index(f.n_rx));
    for (std::size_t j = 0; j < f.pilot_symbols; ++j) {
        const sample undo = std::conj(f.weights(j, slot)[n]);
        for (std::size_t r = 0; r < f.n_rx; ++r) {
            sum(index(r)) += body(j, r, n) * undo;
        }
    }
    const auto owner = static_cast<std::size_t>(frame.allocation.slots[n * f.n_tx + slot].owner);
    return sum / (static_cast<double>(f.pilot_symbols) * frame.allocation.pilot_amplitude(owner));
}

// Noise, and under a linear scheme the other users. The feedback of a THP scheme was made for a
// filter that ignores them.
matrix disturbance(const frame_context& frame, const symbol_grid& body, std::size_t n, int user)
{
    const frame_format& f = frame.format;
    matrix sum = matrix::Identity(index(f.n_rx), index(f.n_rx));
    for (std::size_t slot = 0; frame.linear && slot < f.n_tx; ++slot) {
        const int owner = frame.allocation.slots[n * f.n_tx + slot].owner;
        if (owner >= 0 && owner != user) {
            const int qam = frame.allocation.users[static_cast<std::size_t>(owner)].qam;
            const column other =
                arrival(frame, body, n, slot) * std::sqrt(2 * (qam - 1) / (3 * frame.noise_power));
            sum += other.lazyProduct(other.adjoint());
        }
    }
    return sum;
}

// The zero-forcing filter W, a column a stream: the estimates are W^H y.
matrix filter_from_pilots(const frame_context& frame,
                          const symbol_grid& body,
                          std::size_t n,
                          const std::vector<own_stream>& streams)
{
    const frame_format& f = frame.format;
    matrix own(index(f.n_rx), index(streams.size()));
    for (std::size_t s = 0; s < streams.size(); ++s) {
        own.col(index(s)) = arrival(frame, body, n, streams[s].slot);
    }
    const int user = frame.allocation.slots[n * f.n_tx + streams[0].slot].owner;
    const matrix whitened = solve(disturbance(frame, body, n, user), own);
    return solve(own.adjoint().lazyProduct(whitened), whitened.adjoint()).adjoint();
}

/// The sums of a least-squares fit of the filter to target symbols.
struct evidence {
    evidence(Eigen::Index antennas, Eigen::Index streams)
        : gram(matrix::Zero(antennas, antennas)), cross(matrix::Zero(antennas, streams)),
          energy(column::Zero(streams))
    {
    }

    void add(const column& received, const column& targets)
    {
        for (Eigen::Index c = 0; c < gram.cols(); ++c) {
            for (Eigen::Index r = c; r < gram.rows(); ++r) {
                gram(r, c) += received(r) * std::conj(received(c));
            }
        }
        for (Eigen::Index s = 0; s < cross.cols(); ++s) {
            for (Eigen::Index r = 0; r < cross.rows(); ++r) {
                cross(r, s) += received(r) * std::conj(targets(s));
            }
            energy(s) += std::norm(targets(s));
        }
    }

    void fade()
    {
        gram *= memory;
        cross *= memory;
        energy *= memory;
    }

    // Least squares shrinks its estimates, which the fold would not forgive: scale them back.
    matrix filter() const
    {
        matrix best = solve(gram, cross);
        for (Eigen::Index s = 0; s < best.cols(); ++s) {
            if (const double fit = best.col(s).dot(cross.col(s)).real(); fit > 0) {
                best.col(s) *= energy(s).real() / fit;
            }
        }
        return best;
    }

    matrix gram;
    matrix cross;
    column energy;
};

void read(const symbol_grid& body, std::size_t symbol, std::size_t n, column& received)
{
    for (Eigen::Index r = 0; r < received.size(); ++r) {
        received(r) = body(symbol, static_cast<std::size_t>(r), n);
    }
}

precise apply(const matrix& filter, Eigen::Index stream, const column& received)
{
    precise sum;
    for (Eigen::Index r = 0; r < received.size(); ++r) {
        sum += std::conj(filter(r, stream)) * received(r);
    }
    return std::norm(sum) < 1e12 ? sum : 0; // also for NaN
}

} // namespace

void filter_subcarrier(const frame_context& frame,
                       const symbol_grid& body,
                       std::size_t subcarrier,
                       const std::vector<own_stream>& streams)
{
    const frame_format& f = frame.format;
    matrix filter = filter_from_pilots(frame, body, subcarrier, streams);
    evidence learnt(filter.rows(), filter.cols());
    column received(filter.rows());
    column targets(filter.cols());

    // The pilots enter the fit as symbols on which their own filter is right.
    for (std::size_t j = 0; j < f.pilot_symbols; ++j) {
        read(body, j, subcarrier, received);
        for (Eigen::Index s = 0; s < filter.cols(); ++s) {
            targets(s) = apply(filter, s, received);
        }
        learnt.add(received, targets);
    }

    double error = 0;
    for (std::size_t first = 0; first < f.data_symbols; first += segment) {
        const std::size_t end = std::min(first + segment, f.data_symbols);
        for (std::size_t j = first; j < end; ++j) {
            read(body, f.pilot_symbols + j, subcarrier, received);
            for (std::size_t s = 0; s < streams.size(); ++s) {
                const sample estimate(apply(filter, index(s), received));
                const sample decision = streams[s].points.nearest(estimate);
                streams[s].estimates[j] = estimate;
                targets(index(s)) = decision;
                error += std::norm(estimate - decision);
            }
            learnt.add(received, targets);
        }
        if (error < max_trusted_error * static_cast<double>(end * streams.size())) {
            filter = learnt.filter();
        }
        learnt.fade();
    }
}

} // namespace thpofdma::kernels
