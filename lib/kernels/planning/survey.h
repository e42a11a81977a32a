#pragma once

#include "kernels/planning/channel_view.h"

namespace thpofdma::kernels
{

/// Squared Frobenius norms of a channel's matrices, and their sums.
struct channel_survey {
    channel_view channel;

    double* gains;  // (N, K)
    double* totals; // (N), over the users
    double* means;  // (K), of one coefficient's squared magnitude

    void run() const;
};

} // namespace thpofdma::kernels
