#include "kernels/error_budget.h"

namespace thpofdma::kernels
{
namespace
{

double squared_norm(const precise* values, std::size_t count, std::size_t stride)
{
    double total = 0;
    for (std::size_t i = 0; i < count; ++i, values += stride) {
        total += values->real() * values->real() + values->imag() * values->imag();
    }
    return total;
}

} // namespace

error_budget budget_errors(const interference_split& split,
                           const double* channel_gains,
                           const double* noise_power,
                           const double* mse,
                           double rounding)
{
    const auto [_, n_subcarriers, n_users, n_rx, n_tx] = split.channel;
    const std::size_t slots = split.n_slots;
    const double share = 1 / static_cast<double>(n_subcarriers);
    error_budget budget;
    const auto note_gain = [&budget](double gain) {
        budget.least_gain = std::min(budget.least_gain, gain);
        budget.most_gain = std::max(budget.most_gain, gain);
        return gain;
    };

    std::vector<double> power(n_subcarriers);
    std::vector<double> mean_gain(n_users);
    double mean_power = 0;
    for (std::size_t n = 0; n < n_subcarriers; ++n) {
        for (std::size_t s = 0; s < slots; ++s) {
            if (split.owner[n * slots + s] >= 0) {
                const double gain = squared_norm(split.forward + n * n_tx * slots + s, n_tx, slots);
                power[n] += split.variance[n * slots + s] * note_gain(gain);
            }
        }
        mean_power += share * power[n];
        for (std::size_t user = 0; user < n_users; ++user) {
            mean_gain[user] += share * channel_gains[n * n_users + user];
        }
    }

    for (std::size_t cell = 0; cell < n_subcarriers * slots; ++cell) {
        const std::int32_t user = split.owner[cell];
        if (user < 0) {
            continue;
        }
        const std::size_t n = cell / slots;
        const double heard = (channel_gains[n * n_users + user] + mean_gain[user]) *
                             (power[n] + mean_power) / static_cast<double>(n_rx * n_tx);
        const double gain = note_gain(squared_norm(split.receive + cell * n_rx, n_rx, 1));
        const double excess =
            (gain * (noise_power[user] + rounding * heard) + split.leakage[cell]) / mse[user];
        if (excess > budget.worst_excess || std::isnan(excess)) {
            budget.worst_excess = excess;
            budget.worst_user = user;
        }
    }
    return budget;
}

} // namespace thpofdma::kernels
