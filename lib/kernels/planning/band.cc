#include "kernels/planning/band.h"

#include "kernels/planning/assignment.h"

#include <algorithm>
#include <limits>
#include <numeric>

namespace thpofdma::kernels
{
namespace
{

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double hopeless_load = 1e3;

double fourth_power(double value) { return value * value * value * value; }

} // namespace

std::vector<std::int32_t>
band::add_layer(const double* prices, const double* loads, const std::vector<std::size_t>& quotas)
{
    const std::size_t users = quotas.size();
    std::vector<double> costs(n_subcarriers() * users);
    const auto assign_by = [&](auto cost) {
        for (std::size_t n = 0; n < n_subcarriers(); ++n) {
            for (std::size_t at = n * users; at < (n + 1) * users; ++at) {
                const double load = std::min(loads[at], hopeless_load);
                costs[at] = prices[at] < infinity ? cost(n, prices[at], load) : infinity;
            }
        }
        return assign(costs.data(), n_subcarriers(), quotas);
    };

    auto owners = assign_by([this](std::size_t n, double price, double load) {
        const double room = 1 - d_load[n];
        return load < room ? (price * room + load * d_price[n]) / (room * (room - load)) : infinity;
    });
    const auto unused = static_cast<std::size_t>(std::count(owners.begin(), owners.end(), -1));
    if (std::accumulate(quotas.begin(), quotas.end(), unused) > n_subcarriers()) {
        owners = assign_by([this](std::size_t n, double /*price*/, double load) {
            return fourth_power(d_load[n] + load) - fourth_power(d_load[n]);
        });
    }
    for (std::size_t n = 0; n < n_subcarriers(); ++n) {
        if (owners[n] >= 0) {
            d_price[n] += prices[n * users + owners[n]];
            d_load[n] += std::min(loads[n * users + owners[n]], hopeless_load);
        }
    }
    return owners;
}

} // namespace thpofdma::kernels
