// Successive shortest paths on a graph whose nodes are the users, not the subcarriers.
//
// Each user has a discount, and each subcarrier sits with the user for whom its price less that
// discount is least. Such a state is optimal for its own loads, so it remains to pass subcarriers
// from users over quota to users under it, along the cheapest chains of hand-overs. Discounts
// taken from a quarter of the subcarriers, solved the same way, leave few to pass.
#include "kernels/planning/assignment.h"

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
constexpr std::size_t least_share_to_thin = 8; // below it, estimates cost more than they save
constexpr std::size_t none = SIZE_MAX;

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
          d_owner(task.n_subcarriers), d_load(d_users), d_first(d_users, none),
          d_links(task.n_subcarriers), d_offers(d_users * d_users), d_paths(d_users)
    {
        for (std::size_t n = 0; n < task.n_subcarriers; ++n) {
            give(n, keenest_user(n));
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
    // The least that the total price rises by if one user hands a subcarrier to another. Once that
    // subcarrier has gone elsewhere, the rise is only a lower bound.
    struct offer {
        double rise = infinity;
        std::size_t subcarrier = none;
    };

    // In the list of one user's subcarriers.
    struct link {
        std::size_t previous;
        std::size_t next;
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

    void give(std::size_t n, std::size_t user)
    {
        d_owner[n] = user;
        ++d_load[user];
        d_links[n] = {none, d_first[user]};
        if (d_first[user] != none) {
            d_links[d_first[user]].previous = n;
        }
        d_first[user] = n;
        offer* offers = &d_offers[user * d_users];
        const double own = d_task.price(n, user);
        for (std::size_t taker = 0; taker < d_users; ++taker) {
            const double rise = d_task.price(n, taker) - own;
            const bool better = rise < offers[taker].rise;
            offers[taker] = {better ? rise : offers[taker].rise,
                             better ? n : offers[taker].subcarrier};
        }
    }

    void withdraw(std::size_t n)
    {
        const auto [previous, next] = d_links[n];
        (previous == none ? d_first[d_owner[n]] : d_links[previous].next) = next;
        if (next != none) {
            d_links[next].previous = previous;
        }
        --d_load[d_owner[n]];
    }

    offer best_offer(std::size_t giver, std::size_t taker, double lower_bound) const
    {
        offer best;
        for (std::size_t n = d_first[giver]; n != none && best.rise > lower_bound;
             n = d_links[n].next) {
            const double rise = d_task.price(n, taker) - d_task.price(n, giver);
            if (rise < best.rise) {
                best = {rise, n};
            }
        }
        return best;
    }

    // Extends the paths by one hand-over from `giver`. Returns the nearest unsettled user.
    std::size_t settle(std::size_t giver)
    {
        d_paths[giver].settled = true;
        const double base = d_paths[giver].length + d_discounts[giver];
        std::size_t nearest = d_users;
        double least = infinity;
        for (std::size_t taker = 0; taker < d_users; ++taker) {
            path& route = d_paths[taker];
            if (route.settled) {
                continue;
            }
            offer& best = d_offers[giver * d_users + taker];
            const auto length = [&] { return base + best.rise - d_discounts[taker]; };
            if (length() < route.length && d_owner[best.subcarrier] != giver) {
                best = best_offer(giver, taker, best.rise);
            }
            if (length() < route.length) {
                route = {length(), giver, best.subcarrier};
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
            withdraw(d_paths[taker].subcarrier);
            give(d_paths[taker].subcarrier, taker);
        }
        return true;
    }

    const problem& d_task;
    std::size_t d_users;
    std::vector<double> d_discounts;
    std::vector<std::size_t> d_owner;
    std::vector<std::size_t> d_load;
    std::vector<std::size_t> d_first; // of each user's list
    std::vector<link> d_links;
    std::vector<offer> d_offers; // (giver, taker)
    std::vector<path> d_paths;
};

std::vector<double> estimate_discounts(const problem& task) // NOLINT(misc-no-recursion)
{
    if (task.n_subcarriers < least_share_to_thin * task.quotas.size()) {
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
