#pragma once

#include "kernels/planning/rate_fit.h"

namespace thpofdma::kernels
{

/// What a plan's slots did cost, in the terms of slot_sharing.h.
struct layer_losses {
    std::vector<std::size_t> counts; // of slots, by layer as `stacking::losses` is
    std::vector<double> means;       // of their costs over their users' costs alone
    double worst_load = 0;           // of a subcarrier

    layer_losses(const costed_slots& slots,
                 std::size_t streams,
                 bool cancels,
                 std::size_t n_layers,
                 const double* alone,
                 const double* load_per_cost);
};

} // namespace thpofdma::kernels
