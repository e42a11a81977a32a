#include "kernels/link/station/costs.h"

namespace thpofdma::kernels
{

costs costs_of(const plan& plan, const std::vector<double>& error_variances)
{
    const std::size_t slots = plan.n_slots;
    costs sums{std::vector<double>(plan.n_users), std::vector<double>(plan.n_users)};
    std::vector<double> powers(slots);
    for (std::size_t n = 0; n < plan.n_subcarriers; ++n) {
        double total = 0;
        for (std::size_t s = 0; s < slots; ++s) {
            double gain = 0;
            for (std::size_t t = 0; t < plan.n_tx; ++t) {
                gain += std::norm(precise(plan.forward[(n * plan.n_tx + t) * slots + s]));
            }
            total += powers[s] = gain * plan.variance(n, s);
        }
        for (std::size_t s = 0; s < slots; ++s) {
            if (const int user = plan.owner[n * slots + s]; user >= 0) {
                sums.emitted[user] += powers[s];
                sums.error_free[user] += powers[s] / (1 + error_variances.at(user) * total);
            }
        }
    }
    return sums;
}

} // namespace thpofdma::kernels
