// How many slots each user should get, by a model that needs no run of the scheme.
//
// Layers are laid end to end as a list of places, and each user holds a run of them, the costliest
// user first. A user with n slots for b bits needs the power
//     n snr(b / n) alone(n) loss (noise + error_variance P),
// where alone(n) is the mean cost of its n best modes with no other user about, `loss` is what the
// others add to that, and P is a subcarrier's power. Dynamic programming finds the cheapest runs
// for a level, the limits then give a new level, and so on until that settles.
#pragma once

#include "kernels/planning/demands.h"
#include "kernels/planning/rate_menu.h"

#include <cstdint>

namespace thpofdma::kernels
{

/// How a scheme stacks users on a subcarrier.
struct stacking {
    std::size_t n_blocks;
    double block_width;  // the mean, in subcarriers
    std::size_t streams; // of a user in a layer
    bool whole_users;    // whether a user must keep to one layer
    bool cancels;        // whether later layers are folded, and cost the earlier ones nothing
    // By layer if the scheme cancels, and otherwise by the layers on a subcarrier.
    std::vector<double> losses;
    // By the layers in use: the worst subcarrier's load, over that of each layer's worst user
    // alone.
    std::vector<double> peaks;
};

struct slot_shares {
    double level = 0;
    double power = 0;
    double load_alone = 0;            // what `peaks` multiplies
    std::size_t depth = 0;            // the layers in use; 0 if the users do not fit
    std::vector<std::int32_t> order;  // of the users that ask for bits
    std::vector<std::int64_t> layers; // in which each of those starts
    std::vector<std::int64_t> blocks; // this and the rest are by user
    std::vector<double> alone;
    std::vector<double> snr; // with the margin
};

/// `costs` (blocks, users, modes) is a slot's power for a unit of SNR at unit noise, with no other
/// user about, and infinite where there is no such mode. The search starts at `level` and `power`.
slot_shares share_slots(const double* costs,
                        std::size_t n_modes,
                        const stacking& scheme,
                        const rate_menu& menu,
                        const demands& asked,
                        double level,
                        double power);

} // namespace thpofdma::kernels
