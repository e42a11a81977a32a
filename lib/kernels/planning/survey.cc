#include "kernels/planning/survey.h"

#include <Eigen/Core>

namespace thpofdma::kernels
{

void channel_survey::run() const
{
    const auto [_, n_subcarriers, n_users, n_rx, n_tx] = channel;
    const auto n_parts = static_cast<Eigen::Index>(2 * n_rx * n_tx);
    const double share = 1 / static_cast<double>(n_subcarriers * n_rx * n_tx);
    std::fill_n(means, n_users, 0.0);
    for (std::size_t n = 0; n < n_subcarriers; ++n) {
        double total = 0;
        for (std::size_t user = 0; user < n_users; ++user) {
            const auto* parts = reinterpret_cast<const double*>(channel.matrix(n, user));
            const double gain = Eigen::Map<const Eigen::VectorXd>(parts, n_parts).squaredNorm();
            gains[n * n_users + user] = gain;
            means[user] += share * gain;
            total += gain;
        }
        totals[n] = total;
    }
}

} // namespace thpofdma::kernels
