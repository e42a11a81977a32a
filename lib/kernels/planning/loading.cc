#include "kernels/planning/loading.h"

#include "kernels/planning/slot_variance.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <tuple>

namespace thpofdma::kernels
{
namespace
{

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr std::size_t n_steps = 5;
constexpr int turns_under_error = 4;
constexpr double least_room = 0.05; // 1 - load, when an overloaded subcarrier is priced

// The variance that each step adds.
constexpr std::array<double, n_steps> added_variance(bool folded)
{
    return {slot_variance(4, folded), 8, 32, 128, 512};
}

struct step {
    double price;
    std::uint32_t cell;
    float variance;
    bool operator<(const step& other) const { return price < other.price; }
};

// Fills in the sizes and the users' powers. Returns each slot's power at unit noise.
std::vector<double>
load(const bit_loading& job, const std::vector<double>& weights, bit_loading::result& found)
{
    std::vector<std::vector<step>> offers(job.bits.size());
    std::vector<double> costs(weights.size());
    for (std::size_t n = 0; n < job.n_subcarriers; ++n) {
        bool folded = false;
        for (std::size_t cell = n * job.n_slots; cell < (n + 1) * job.n_slots; ++cell) {
            const std::int32_t user = job.owner[cell];
            if (user < 0 || !(job.gains[cell] > 0)) {
                continue;
            }
            costs[cell] = 1 / (job.targets.mse[user] * job.gains[cell] * job.gains[cell]);
            offers[user].reserve(2 * job.bits[user]);
            for (const double variance : added_variance(folded)) {
                offers[user].push_back({variance * costs[cell] * weights[cell],
                                        static_cast<std::uint32_t>(cell),
                                        static_cast<float>(variance)});
            }
            folded = true;
        }
    }
    // A slot's steps grow, so the cheapest of all never include one without those before it.
    std::vector<double> powers(weights.size());
    for (std::size_t user = 0; user < offers.size(); ++user) {
        auto& steps = offers[user];
        const std::size_t wanted = job.bits[user] / 2;
        found.user_powers[user] = steps.size() < wanted ? infinity : 0;
        if (steps.size() > wanted) {
            std::nth_element(steps.begin(), steps.begin() + static_cast<long>(wanted), steps.end());
            steps.resize(wanted);
        }
        for (const step& taken : steps) {
            found.qam[taken.cell] = 4 * std::max(found.qam[taken.cell], 1);
            powers[taken.cell] += taken.variance * costs[taken.cell];
            found.user_powers[user] += taken.variance * costs[taken.cell];
        }
    }
    return powers;
}

// Loads by `weights`, then moves them halfway to what a slot's power now adds to its subcarrier's.
bit_loading::result take_turn(const bit_loading& job, std::vector<double>& weights)
{
    bit_loading::result found{0, 0, std::vector<std::int32_t>(weights.size()),
                              std::vector<double>(job.bits.size())};
    const auto powers = load(job, weights, found);
    const auto [noise, _, error] = job.targets;
    for (std::size_t first = 0; first < weights.size(); first += job.n_slots) {
        double price = 0;
        double load = 0;
        for (std::size_t cell = first; cell < first + job.n_slots; ++cell) {
            price += powers[cell] * noise[std::max(job.owner[cell], 0)];
            load += powers[cell] * error[std::max(job.owner[cell], 0)];
        }
        const double room = std::max(1 - load, least_room);
        found.power += price / room;
        found.overload = std::max(found.overload, load < 1 ? 0 : load);
        for (std::size_t cell = first; load > 0 && cell < first + job.n_slots; ++cell) {
            const std::int32_t user = std::max(job.owner[cell], 0);
            weights[cell] =
                std::sqrt(weights[cell] * (noise[user] + error[user] * price / room) / room);
        }
    }
    if (std::count(found.user_powers.begin(), found.user_powers.end(), infinity) > 0) {
        found.overload = found.power = infinity;
    }
    return found;
}

} // namespace

double slot_price(double cost, double level, bool folded)
{
    if (!(cost < infinity)) {
        return infinity;
    }
    double price = 1e-3 * level * (cost / (cost + level)); // ranks the slots worth no step
    for (const double variance : added_variance(folded)) {
        price += std::min(variance * cost - level, 0.0);
    }
    return price;
}

bit_loading::result bit_loading::run() const
{
    std::vector<double> weights(n_subcarriers * n_slots);
    for (std::size_t cell = 0; cell < weights.size(); ++cell) {
        weights[cell] = owner[cell] < 0 ? 0 : targets.noise_power[owner[cell]];
    }
    const bool uncertain = std::any_of(targets.error_variance, targets.error_variance + bits.size(),
                                       [](double variance) { return variance > 0; });
    result best = take_turn(*this, weights);
    for (int turn = 1; uncertain && best.power < infinity && turn < turns_under_error; ++turn) {
        result next = take_turn(*this, weights);
        if (std::tie(next.overload, next.power) < std::tie(best.overload, best.power)) {
            best = std::move(next);
        }
    }
    return best;
}

} // namespace thpofdma::kernels
