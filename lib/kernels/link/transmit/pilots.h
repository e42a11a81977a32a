#pragma once

#include "kernels/plan.h"
#include "kernels/planning/channel_view.h"

namespace thpofdma::kernels
{

/// The precoded pilots, from which a terminal learns its receive filter.
struct pilots {
    std::vector<sample> beams;  // (N, N_T, S), what carries each slot's pilots
    std::vector<double> shares; // (K), each user's power on top of that, for 1 in an OFDM symbol
};

/// Pilots for a plan that was made for this channel.
///
/// A folded slot's forward filter f spends much on avoiding earlier users, which its pilots need
/// not do. They keep only the part that reaches their own user, H^H (H H^H)^-1 H f. That arrives
/// the same for less power, and carries less of the channel estimate's error.
///
/// A filter's error counts in proportion to all that passes through it, which for a strong user
/// is mostly the weak users' power. So each gets pilots as large as its symbols before the fold.
pilots design_pilots(const plan& plan, const channel_view& channel);

} // namespace thpofdma::kernels
