#pragma once

#include "kernels/planning/channel_view.h"
#include "kernels/planning/demands.h"
#include "kernels/planning/rate_menu.h"

#include <cstdint>

namespace thpofdma::kernels
{

/// The slots of a plan, each with the power that it takes for a unit of SNR at unit noise. Scaling
/// a slot's filters does not change that cost, so rates can be chosen after the assignment.
struct costed_slots {
    std::size_t n_users = 0;
    std::size_t n_slots = 0;         // on a subcarrier
    std::vector<std::int32_t> owner; // (N, S), as are the next two
    std::vector<double> costs;
    std::vector<std::uint8_t> folded;
    bool complete = true; // whether every slot with an owner has a filter

    /// Of filters that meet each user's `noise_over_mse` on a channel without error. With `cancel`,
    /// a slot that hears an earlier one is folded.
    costed_slots(const channel_view& channel,
                 std::vector<std::int32_t> owners,
                 const precise* forward,
                 const precise* receive,
                 bool cancel,
                 const double* noise_over_mse);
};

struct rate_fit {
    std::vector<coded_mode> modes; // with the margins in their MSEs
    bool found = false;            // whether even the lowest level fits the limits
    bool overloads = false;        // whether the load limit bars a higher level
};

/// The modes for the highest level within the limits. A user whose slots can carry no more holds up
/// no other.
rate_fit fit_rates(const costed_slots& slots, const rate_menu& menu, const demands& asked);

} // namespace thpofdma::kernels
