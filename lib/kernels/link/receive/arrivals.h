#pragma once

#include "kernels/link/receive/zero_forcing.h"

namespace thpofdma::kernels
{

/// What arrives of a unit symbol in each slot that a user's filters need, all through a frame.
///
/// The pilots before and after the data give a = middle + time change, for a time from -1 to 1.
/// Each part of that which may be mostly noise is scaled by Wiener's 1 - noise / power, with its
/// power as measured. The parts are, within a run of subcarriers that have the same slots:
///   - what a straight line over frequency leaves of `middle`. Beams may be rough in any one run;
///   - the mean of `change`, and what that leaves. Their powers are pooled over an owner's runs.
class arrivals
{
public:
    arrivals(const frame_format& format,
             const symbol_grid& body,
             const header& allocation,
             const own_slots& own,
             double noise_power);

    rx_column at(std::size_t subcarrier, std::size_t slot, double time) const;

private:
    struct run {
        std::size_t slot, first, count;
        int owner;
    };

    void find_runs(const header& allocation, const own_slots& own);
    void straighten_middle(const run& each, double noise);
    void shrink_changes(double noise);

    Eigen::Index column(std::size_t subcarrier, std::size_t slot) const
    {
        return static_cast<Eigen::Index>(slot * d_format.n_subcarriers + subcarrier);
    }
    auto columns(Eigen::MatrixXcd& values, const run& each) const
    {
        return values.middleCols(column(each.first, each.slot),
                                 static_cast<Eigen::Index>(each.count));
    }

    const frame_format& d_format;
    std::vector<run> d_runs;
    Eigen::MatrixXcd d_middle, d_change; // (N_R, slots N), set within the runs
};

} // namespace thpofdma::kernels
