#include "kernels/plan.h"

#include "kernels/modem/qam.h"
#include "kernels/planning/slot_variance.h"
#include "kernels/require.h"

#include <algorithm>
#include <cmath>

namespace thpofdma::kernels
{
namespace
{

bool any_nonzero(const sample* first, const sample* last)
{
    return std::any_of(first, last, [](sample value) { return value != sample{}; });
}

} // namespace

void plan::validate() const
{
    require_range("the plan's number of subcarriers", n_subcarriers, 1, max_subcarriers);
    require_range("the plan's number of users", n_users, 1, max_users);
    require_range("the plan's number of receive antennas", n_rx, 1, max_antennas);
    require_range("the plan's number of transmit antennas", n_tx, 1, max_antennas);
    require_range("the plan's number of slots", n_slots, 1, n_tx);

    const std::size_t cells = n_subcarriers * n_slots;
    require(owner.size() == cells && qam.size() == cells && feedback.size() == cells * n_slots &&
                forward.size() == cells * n_tx && receive.size() == cells * n_rx,
            "the plan's arrays do not match its dimensions");
    require(all_finite(feedback) && all_finite(forward) && all_finite(receive),
            "the plan's filters hold NaN or infinity");

    for (std::size_t cell = 0; cell < cells; ++cell) {
        require(owner[cell] >= -1 && owner[cell] < static_cast<std::int32_t>(n_users),
                "the plan gives a slot to a user that it does not have");
        require(owner[cell] < 0 ? qam[cell] == 0 : is_qam_size(qam[cell]),
                "the plan's QAM sizes must be 4, 16, 64, 256 or 1024, and 0 in unused slots");
        const sample* row = &feedback[cell * n_slots];
        require(!any_nonzero(row + (owner[cell] < 0 ? 0 : cell % n_slots), row + n_slots),
                "the plan's feedback must be strictly lower triangular, and 0 in unused slots");
    }
}

bool plan::folds(std::size_t subcarrier, std::size_t slot) const
{
    const sample* row = &feedback[(subcarrier * n_slots + slot) * n_slots];
    return any_nonzero(row, row + slot);
}

float plan::period(std::size_t subcarrier, std::size_t slot) const
{
    const int size = qam[subcarrier * n_slots + slot];
    return folds(subcarrier, slot) ? fold_period(size) : 0.0F;
}

double plan::variance(std::size_t subcarrier, std::size_t slot) const
{
    return slot_variance(qam[subcarrier * n_slots + slot], folds(subcarrier, slot));
}

std::vector<stream> plan::streams_of(std::size_t user) const
{
    std::vector<stream> streams;
    for (std::size_t slot = 0; slot < n_slots; ++slot) {
        for (std::size_t n = 0; n < n_subcarriers; ++n) {
            if (owner[n * n_slots + slot] == static_cast<std::int32_t>(user)) {
                streams.push_back({n, slot, qam[n * n_slots + slot]});
            }
        }
    }
    return streams;
}

} // namespace thpofdma::kernels
