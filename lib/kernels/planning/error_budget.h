#pragma once

#include "kernels/planning/interference.h"

#include <limits>

namespace thpofdma::kernels
{

/// The extremes over a plan's streams that decide whether it meets its targets in complex64.
struct error_budget {
    double worst_excess = 0; // expected MSE over its target
    std::int32_t worst_user = 0;
    double least_gain = std::numeric_limits<double>::infinity(); // squared norm of any filter
    double most_gain = 0;
    double planned_power = 0;
    double emitted_power = 0;
    std::vector<double> user_powers; // emitted
    double worst_load = 0;           // of any subcarrier
    std::int32_t heaviest_user = 0;  // the one with the most load on overloaded subcarriers
};

/// Adds up each stream's noise, channel error, leakage and rounding error, after `split` has run.
///
/// Rounding error is `rounding` times all the power that an antenna receives, whoever it is meant
/// for. Some of it stays on its subcarrier, and the FFTs spread the rest over the band.
error_budget budget_errors(const interference_split& split,
                           const double* channel_gains, // (N, K), squared Frobenius norms
                           double rounding);

} // namespace thpofdma::kernels
