#pragma once

#include "kernels/planning/channel_view.h"

#include <cstdint>

namespace thpofdma::kernels
{

/// Coupling this small is rounding error, and must not make a stream fold.
constexpr double negligible_feedback = 1e-7;

/// What each user needs; one value for each.
struct user_targets {
    const double* noise_power;
    const double* mse;
    const double* error_variance; // of a channel coefficient
};

/// What one slot of a finished plan costs and suffers.
struct slot_figures {
    double forward_gain = 0; // squared norms of its filters
    double receive_gain = 0;
    double power = 0;   // emitted
    double leakage = 0; // the power that reaches its slicer beside its own symbol
    double load = 0;    // the power that it needs for each unit that its subcarrier emits
};

/// On each subcarrier, splits the interference G H F - I into the feedback B, which THP subtracts,
/// and the leakage that is left. Row s of G H uses the channel of slot s's owner.
///
/// Under channel error, a receiver hears error_variance times all that the subcarrier emits. Each
/// slot is then scaled to meet its MSE again, unless the subcarrier's loads add up to 1 or more.
///
/// Arrays have the shapes that they have in a plan, and an unused slot gets zeros.
struct interference_split {
    channel_view channel;
    user_targets targets;
    std::size_t n_slots;
    const std::int32_t* owner;
    const std::int32_t* qam;
    const precise* forward;
    const precise* receive;
    bool cancel;  // whether earlier slots' interference becomes feedback
    bool rescale; // whether slots are scaled to their MSEs even without channel error

    sample* feedback;
    sample* scaled_forward;
    sample* scaled_receive;
    slot_figures* figures; // (N, S)

    void run() const;
};

} // namespace thpofdma::kernels
