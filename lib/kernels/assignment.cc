// Successive shortest paths on a graph whose nodes are the users, not the subcarriers.
//
// Each user has a discount, and each subcarrier sits with the user for whom its price less that
// discount is least. Such a state is optimal for its own loads, so it remains to pass subcarriers
// from users over quota to users under it, along the cheapest chains of hand-overs. Discounts
// taken from a quarter of the subcarriers, solved the same way, leave few to pass.
#include "kernels/assignment.h"

#include "kernels/require.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace thpofdma::kernels
{
namespace
{

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr std::size_t thinning = 4;

// Rows lie `stride` apart. One more user, who pays nothing, takes the subcarriers left over.
struct problem {
    const double* prices;
    std::size_t stride;
    std::size_t n_subcarriers;
    std::vector<std::size_t> quotas;

    double price(std::size_t n, std::size_t user) const
    {
        return user + 1 < quotas.size() ? prices[n * stride + user] : 0.0;
    }

    problem thinned() const
    {
        problem part{prices, stride * thinning, n_subcarriers / thinning, {}};
        std::size_t total = 0;
        for (const std::size_t quota : quotas) {
            part.quotas.push_back((total + quota) / thinning - total / thinning);
            total += quota;
        }
        return part;
    }
};

class solver
{
public:
    solver(const problem& task, std::vector<double> discounts)
        : d_task(task), d_users(task.quotas.size()), d_discounts(std::move(discounts)),
          d_owner(task.n_subcarriers), d_load(d_users), d_offers(d_users), d_paths(d_users)
    {
        for (std::size_t n = 0; n < task.n_subcarriers; ++n) {
            d_owner[n] = keenest_user(n);
            ++d_load[d_owner[n]];
        }
        for (std::size_t user = 0; user < d_users; ++user) {
            while (d_load[user] > task.quotas[user] && pass_one_from(user)) {
            }
        }
    }

    const std::vector<double>& discounts() const { return d_discounts; }

    double total_price() const
    {
        double total = 0;
        for (std::size_t n = 0; n < d_owner.size(); ++n) {
            total += std::abs(d_task.price(n, d_owner[n]));
        }
        return total;
    }

    std::vector<std::int32_t> owners() const
    {
        std::vector<std::int32_t> result;
        result.reserve(d_owner.size());
        auto room = d_task.quotas;
        room.back() = 0;
        for (const std::size_t user : d_owner) {
            result.push_back(room[user] > 0 ? static_cast<std::int32_t>(user) : -1);
            room[user] -= room[user] > 0 ? 1 : 0;
        }
        return result;
    }

private:
    // What the total price rises by if a subcarrier changes hands.
    struct offer {
        double rise;
        std::size_t subcarrier;
        bool operator<(const offer& other) const { return rise > other.rise; } // least on top
    };

    struct path {
        double length = infinity;
        std::size_t giver = 0;
        std::size_t subcarrier = 0;
        bool settled = false;
    };

    std::size_t keenest_user(std::size_t n) const
    {
        std::size_t best = d_users - 1;
        double least = -d_discounts[best];
        for (std::size_t user = 0; user + 1 < d_users; ++user) {
            const double net = d_task.price(n, user) - d_discounts[user];
            best = net < least ? user : best;
            least = net < least ? net : least;
        }
        return best;
    }

    template <typename Visit>
    void for_each_offer(std::size_t n, Visit visit)
    {
        const std::size_t giver = d_owner[n];
        for (std::size_t taker = 0; taker < d_users; ++taker) {
            const double rise = d_task.price(n, taker) - d_task.price(n, giver);
            if (taker != giver && rise < infinity) {
                d_offers[giver][taker].push_back({rise, n});
                visit(d_offers[giver][taker]);
            }
        }
    }

    // A heap for each taker, built when first needed.
    std::vector<std::vector<offer>>& offers_of(std::size_t giver)
    {
        auto& heaps = d_offers[giver];
        if (heaps.empty()) {
            heaps.resize(d_users);
            for (auto& heap : heaps) {
                heap.reserve(d_load[giver] + d_load[giver] / 4);
            }
            for (std::size_t n = 0; n < d_owner.size(); ++n) {
                if (d_owner[n] == giver) {
                    for_each_offer(n, [](auto&) {});
                }
            }
            for (auto& heap : heaps) {
                std::make_heap(heap.begin(), heap.end());
            }
        }
        return heaps;
    }

    // Extends the paths by one hand-over from `giver`. Returns the nearest unsettled user.
    std::size_t settle(std::size_t giver)
    {
        d_paths[giver].settled = true;
        auto& heaps = offers_of(giver);
        const double base = d_paths[giver].length + d_discounts[giver];
        std::size_t nearest = d_users;
        double least = infinity;
        for (std::size_t taker = 0; taker < d_users; ++taker) {
            path& route = d_paths[taker];
            if (route.settled) {
                continue;
            }
            auto& heap = heaps[taker];
            while (!heap.empty() && d_owner[heap.front().subcarrier] != giver) {
                std::pop_heap(heap.begin(), heap.end());
                heap.pop_back();
            }
            if (!heap.empty() && base + heap.front().rise - d_discounts[taker] < route.length) {
                route = {base + heap.front().rise - d_discounts[taker], giver,
                         heap.front().subcarrier};
            }
            if (route.length < least) {
                least = route.length;
                nearest = taker;
            }
        }
        return nearest;
    }

    // Dijkstra to the nearest user under quota. False if none can be reached.
    bool pass_one_from(std::size_t source)
    {
        std::fill(d_paths.begin(), d_paths.end(), path{});
        d_paths[source].length = 0;
        std::size_t sink = source;
        while (d_load[sink] >= d_task.quotas[sink]) {
            sink = settle(sink);
            if (sink == d_users) {
                return false;
            }
        }
        for (std::size_t user = 0; user < d_users; ++user) {
            if (d_paths[user].settled) {
                d_discounts[user] -= d_paths[sink].length - d_paths[user].length;
            }
        }
        for (std::size_t taker = sink; taker != source; taker = d_paths[taker].giver) {
            const std::size_t n = d_paths[taker].subcarrier;
            d_owner[n] = taker;
            if (!d_offers[taker].empty()) {
                for_each_offer(n, [](auto& heap) { std::push_heap(heap.begin(), heap.end()); });
            }
        }
        --d_load[source];
        ++d_load[sink];
        return true;
    }

    const problem& d_task;
    std::size_t d_users;
    std::vector<double> d_discounts;
    std::vector<std::size_t> d_owner;
    std::vector<std::size_t> d_load;
    std::vector<std::vector<std::vector<offer>>> d_offers; // [giver][taker]; may hold stale ones
    std::vector<path> d_paths;
};

std::vector<double> estimate_discounts(const problem& task) // NOLINT(misc-no-recursion)
{
    if (task.n_subcarriers < thinning * task.quotas.size()) {
        return std::vector<double>(task.quotas.size());
    }
    const problem part = task.thinned();
    return solver(part, estimate_discounts(part)).discounts();
}

} // namespace

std::vector<std::int32_t>
assign(const double* prices, std::size_t n_subcarriers, const std::vector<std::size_t>& quotas)
{
    std::size_t left_over = n_subcarriers;
    for (const std::size_t quota : quotas) {
        require(quota <= left_over, "the quotas ask for more subcarriers than there are");
        left_over -= quota;
    }
    require(std::none_of(prices, prices + n_subcarriers * quotas.size(),
                         [](double price) { return price == -infinity; }),
            "a price is minus infinity");
    problem task{prices, quotas.size(), n_subcarriers, quotas};
    task.quotas.push_back(left_over);

    const auto estimate = estimate_discounts(task);
    const solver warm(task, estimate);
    // A sample forced into ruinous prices gives discounts that drown the others in rounding.
    const double largest = -*std::min_element(estimate.begin(), estimate.end());
    if (largest <= 1e3 * warm.total_price()) {
        return warm.owners();
    }
    return solver(task, std::vector<double>(task.quotas.size())).owners();
}

} // namespace thpofdma::kernels
