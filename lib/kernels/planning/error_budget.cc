#include "kernels/planning/error_budget.h"

#include "kernels/planning/slot_variance.h"

#include <algorithm>

namespace thpofdma::kernels
{
namespace
{

void find_overload(const interference_split& split, error_budget& budget)
{
    std::vector<double> blame(split.channel.n_users);
    for (std::size_t n = 0; n < split.channel.n_subcarriers; ++n) {
        const std::size_t first = n * split.n_slots;
        double load = 0;
        for (std::size_t cell = first; cell < first + split.n_slots; ++cell) {
            load += split.figures[cell].load;
        }
        budget.worst_load = std::max(budget.worst_load, load);
        for (std::size_t cell = first; load >= 1 && cell < first + split.n_slots; ++cell) {
            if (split.owner[cell] >= 0) {
                blame[split.owner[cell]] += split.figures[cell].load;
            }
        }
    }
    budget.heaviest_user =
        static_cast<std::int32_t>(std::max_element(blame.begin(), blame.end()) - blame.begin());
}

} // namespace

error_budget
budget_errors(const interference_split& split, const double* channel_gains, double rounding)
{
    const auto [_, n_subcarriers, n_users, n_rx, n_tx] = split.channel;
    const auto [noise_power, mse, error_variance] = split.targets;
    const std::size_t slots = split.n_slots;
    const double share = 1 / static_cast<double>(n_subcarriers);
    error_budget budget;
    budget.user_powers.resize(n_users);
    find_overload(split, budget);

    std::vector<double> power(n_subcarriers);
    std::vector<double> mean_gain(n_users);
    for (std::size_t n = 0; n < n_subcarriers; ++n) {
        for (std::size_t s = 0; s < slots; ++s) {
            power[n] += split.figures[n * slots + s].power;
        }
        budget.emitted_power += power[n];
        for (std::size_t user = 0; user < n_users; ++user) {
            mean_gain[user] += share * channel_gains[n * n_users + user];
        }
    }

    const double mean_power = share * budget.emitted_power;
    const double per_coefficient = rounding / static_cast<double>(n_rx * n_tx);
    for (std::size_t n = 0; n < n_subcarriers; ++n) {
        for (std::size_t cell = n * slots; cell < (n + 1) * slots; ++cell) {
            const std::int32_t user = split.owner[cell];
            if (user < 0) {
                continue;
            }
            const slot_figures& own = split.figures[cell];
            budget.planned_power += slot_variance(split.qam[cell], false) * own.forward_gain;
            budget.user_powers[user] += own.power;
            budget.least_gain = std::min({budget.least_gain, own.forward_gain, own.receive_gain});
            budget.most_gain = std::max({budget.most_gain, own.forward_gain, own.receive_gain});
            const double heard =
                (channel_gains[n * n_users + user] + mean_gain[user]) * (power[n] + mean_power);
            const double noise =
                noise_power[user] + error_variance[user] * power[n] + per_coefficient * heard;
            const double excess = (own.receive_gain * noise + own.leakage) / mse[user];
            if (excess > budget.worst_excess || std::isnan(excess)) {
                budget.worst_excess = excess;
                budget.worst_user = user;
            }
        }
    }
    return budget;
}

} // namespace thpofdma::kernels
