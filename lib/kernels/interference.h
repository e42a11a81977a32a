#pragma once

#include "kernels/channel_view.h"

#include <cstdint>

namespace thpofdma::kernels
{

/// Coupling this small is rounding error, and must not make a stream fold.
constexpr double negligible_feedback = 1e-7;

/// On each subcarrier, splits the interference G H F - I into the feedback B, which THP subtracts,
/// and the leakage that is left. Row s of G H uses the channel of slot s's owner. Arrays have the
/// shapes that they have in a plan, and an unused slot gets zeros.
struct interference_split {
    channel_view channel;
    std::size_t n_slots;
    const std::int32_t* owner;
    const precise* forward;
    const precise* receive;
    const double* variance; // (N, S), of each slot's symbols
    bool cancel;            // whether earlier slots' interference becomes feedback

    sample* feedback;
    double* leakage; // (N, S), the power that reaches each slicer beside its own symbol

    void run() const;
};

} // namespace thpofdma::kernels
