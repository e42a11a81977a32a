#pragma once

#include "kernels/plan.h"

namespace thpofdma::kernels
{

/// What each user's data costs in an OFDM symbol.
struct costs {
    std::vector<double> emitted;
    std::vector<double> error_free; // what the same slots would take on a channel known exactly
};

/// For noise of power 1, to which a user's channel error adds its variance times all that the
/// subcarrier emits.
costs costs_of(const plan& plan, const std::vector<double>& error_variances);

} // namespace thpofdma::kernels
