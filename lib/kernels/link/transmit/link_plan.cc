#include "kernels/link/transmit/link_plan.h"

#include "kernels/code/code_blocks.h"
#include "kernels/link/transmit/pilots.h"
#include "kernels/require.h"

#include <algorithm>
#include <cmath>

namespace thpofdma::kernels
{

link_plan make_link_plan(const frame_format& format, const body_design& design)
{
    auto [beams, shares] = design_pilots(design.data, design.channel);
    require(all_finite(beams), "the plan's pilots overflow");
    link_plan made{design.data, header(format), std::move(beams), 0};
    made.data.n_users = format.n_users;
    for (std::int32_t& owner : made.data.owner) {
        owner = owner < 0 ? owner : static_cast<std::int32_t>(design.users.at(owner));
    }
    bytes gains(format.n_users); // in steps of 0.5 dB from -20 dB
    bytes rates(format.n_users);
    for (std::size_t i = 0; i < shares.size(); ++i) {
        rates.at(design.users.at(i)) =
            static_cast<std::uint8_t>(std::min(design.code_rates.at(i), rate_unit));
        const double power = std::max(1e-2, design.pilot_power * shares[i]);
        gains.at(design.users.at(i)) =
            static_cast<std::uint8_t>(std::min(20 * std::log10(power) + 40, 255.0));
    }
    made.announcement.describe(made.data, gains, rates, format);
    return made;
}

link_plan empty_link_plan(const frame_format& format)
{
    const std::size_t n = format.n_subcarriers;
    const std::vector<sample> beams(n * format.n_tx);
    return {{n, format.n_users, format.n_rx, format.n_tx, 1, std::vector<std::int32_t>(n, -1),
             std::vector<std::int32_t>(n), std::vector<sample>(n), beams,
             std::vector<sample>(n * format.n_rx)},
            header(format),
            beams,
            0};
}

void set_levels(link_plan& plan, double head_dbfs, double tracking)
{
    require(std::isfinite(head_dbfs) && std::isfinite(tracking) && tracking >= 0,
            "the frame's levels are not finite");
    plan.announcement.level = static_cast<unsigned>(
        std::clamp<double>(std::ceil(-100 * head_dbfs), 0, header::max_level));
    plan.tracking = static_cast<float>(std::sqrt(tracking));
}

} // namespace thpofdma::kernels
