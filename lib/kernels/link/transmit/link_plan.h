#pragma once

#include "kernels/link/transmit/frame_writer.h"
#include "kernels/planning/channel_view.h"

namespace thpofdma::kernels
{

/// What the base station decided of a frame's body. Lists have one value for each of `users`.
struct body_design {
    const plan& data;     // made for those users alone
    channel_view channel; // likewise
    std::vector<std::size_t> users;
    std::vector<unsigned> code_rates; // in 120ths
    double pilot_power;               // in an OFDM symbol
};

/// The plan in the numbering of all the link's users, with its pilots and its header.
/// Throws std::invalid_argument if the header cannot describe it.
link_plan make_link_plan(const frame_format& format, const body_design& design);

/// A plan that serves nobody.
link_plan empty_link_plan(const frame_format& format);

/// Sets the head's level, and the power of a tracking carrier in the body, on each antenna. If
/// that is 0, the body is silent.
void set_levels(link_plan& plan, double head_dbfs, double tracking);

} // namespace thpofdma::kernels
