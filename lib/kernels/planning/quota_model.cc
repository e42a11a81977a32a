#include "kernels/planning/quota_model.h"

#include "kernels/modem/qam.h"
#include "kernels/planning/projected_svd.h"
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
constexpr std::size_t resolution = 16; // steps in an average quota, on a wide band
constexpr double damping = 0.7;
constexpr double level_over_power = 2.5; // a slot's last step costs 0.75 of its power, the next 3

// The power for 1, 2, ... of the best `gains`, were all as good as their geometric mean.
std::vector<double> power_alone(std::vector<double>& gains, std::size_t bits, double mse)
{
    const auto most = static_cast<long>(std::min(gains.size(), bits / 2));
    std::nth_element(gains.begin(), gains.begin() + most, gains.end(), std::greater<>());
    std::sort(gains.begin(), gains.begin() + most, std::greater<>());
    std::vector<double> powers(most, infinity);
    double logs = 0;
    for (std::size_t slots = 1; slots <= powers.size(); ++slots) {
        logs += std::log(gains[slots - 1]);
        if (slots * max_qam_bits >= bits) {
            const std::size_t larger = bits / 2 % slots; // slots with one step more than the rest
            const double sizes = std::ldexp(static_cast<double>(slots + 3 * larger),
                                            static_cast<int>(2 * (bits / 2 / slots)));
            powers[slots - 1] =
                2 * sizes / (3 * mse) * std::exp(-2 * logs / static_cast<double>(slots));
        }
    }
    return powers;
}

// For each start, the exponential of the mean of `length` losses.
std::vector<double> loss_factors(const std::vector<double>& summed, std::size_t length)
{
    std::vector<double> factors(summed.size() - length);
    double exponent = infinity;
    for (std::size_t start = 0; start < factors.size(); ++start) {
        const double mean = (summed[start + length] - summed[start]) / static_cast<double>(length);
        const bool as_before = std::abs(mean - exponent) < 1e-9; // as it is within a layer
        exponent = as_before ? exponent : mean;
        factors[start] = as_before ? factors[start - 1] : std::exp(mean);
    }
    return factors;
}

} // namespace

std::vector<std::size_t> share_places(const std::vector<std::vector<double>>& alone,
                                      const std::vector<double>& losses)
{
    const std::size_t ends = losses.size() + 1;
    std::vector<double> summed(ends);
    std::partial_sum(losses.begin(), losses.end(), summed.begin() + 1);
    std::vector<std::vector<double>> factors(ends); // by length, made when first needed

    // least[user][end] is the least power of the users before, in exactly the first `end` places.
    std::vector<double> least((alone.size() + 1) * ends, infinity);
    least[0] = 0;
    for (std::size_t user = 0; user < alone.size(); ++user) {
        const double* before = &least[user * ends];
        double* after = &least[(user + 1) * ends];
        for (std::size_t length = 1; length <= std::min(alone[user].size(), ends - 1); ++length) {
            const double power = alone[user][length - 1];
            if (power < infinity && factors[length].empty()) {
                factors[length] = loss_factors(summed, length);
            }
            const double* factor = factors[length].data();
            const std::size_t starts = power < infinity ? ends - length : 0;
            for (std::size_t start = 0; start < starts; ++start) {
                const double total = before[start] + power * factor[start];
                after[start + length] =
                    total < after[start + length] ? total : after[start + length];
            }
        }
    }

    std::vector<std::size_t> lengths(alone.size());
    const double* last = &least[alone.size() * ends];
    auto end = static_cast<std::size_t>(std::min_element(last, last + ends) - last);
    for (std::size_t user = last[end] < infinity ? alone.size() : 0; user-- > 0;) {
        double best = infinity;
        for (std::size_t length = 1; length <= std::min(alone[user].size(), end); ++length) {
            if (const double power = alone[user][length - 1]; power < infinity) {
                const std::size_t start = end - length;
                const double total = least[user * ends + start] + power * factors[length][start];
                lengths[user] = total < best ? length : lengths[user];
                best = std::min(best, total);
            }
        }
        end -= lengths[user];
    }
    return lengths;
}

quota_model::quota_model(std::vector<double> gains,
                         std::size_t n_rx,
                         std::size_t n_tx,
                         const std::vector<demand>& demands)
    : d_gains(std::move(gains)), d_n_rx(n_rx),
      d_n_subcarriers(d_gains.size() / (demands.size() * n_rx)), d_users(demands.size()),
      d_order(demands.size()), d_losses(n_tx)
{
    std::size_t all_bits = 0;
    std::size_t places = 0;
    std::vector<double> modes;
    for (std::size_t k = 0; k < demands.size(); ++k) {
        modes.clear();
        for (std::size_t n = 0; n < d_n_subcarriers; ++n) {
            const double* own = &d_gains[(n * demands.size() + k) * n_rx];
            std::copy_if(own, own + n_rx, std::back_inserter(modes),
                         [](double gain) { return gain > 0; });
        }
        d_users[k].alone = power_alone(modes, demands[k].bits, demands[k].mse);
        d_users[k].fewest = (demands[k].bits + max_qam_bits - 1) / max_qam_bits;
        require(d_users[k].fewest > 0 && d_users[k].fewest <= d_users[k].alone.size(),
                "a user's modes cannot carry its bits");
        all_bits += demands[k].bits;
        places += d_users[k].alone.size();
    }
    places = std::min(places, d_n_subcarriers * n_tx);
    d_step = std::max<std::size_t>(1, places / (resolution * std::max(demands.size(), resolution)));
    for (std::size_t layer = 0; layer < n_tx; ++layer) { // at first, as for random directions
        d_losses[layer] = std::log(static_cast<double>(n_tx) / static_cast<double>(n_tx - layer));
    }

    std::vector<double> per_slot;
    for (std::size_t k = 0; k < demands.size(); ++k) {
        const auto& alone = d_users[k].alone;
        const std::size_t even =
            std::clamp(demands[k].bits * places / all_bits, d_users[k].fewest, alone.size());
        per_slot.push_back(demands[k].noise_power * alone[even - 1] / static_cast<double>(even));
    }
    std::iota(d_order.begin(), d_order.end(), 0);
    std::sort(d_order.begin(), d_order.end(), [&](std::int32_t a, std::int32_t b) {
        return per_slot[a] != per_slot[b] ? per_slot[a] > per_slot[b] : a < b;
    });
}

void quota_model::propose(const double* noise, std::int64_t* quotas, double* levels)
{
    std::vector<double> losses(d_n_subcarriers * d_losses.size() / d_step);
    for (std::size_t place = 0; place < losses.size(); ++place) {
        losses[place] = d_losses[((place + 1) * d_step - 1) / d_n_subcarriers];
    }
    std::vector<std::vector<double>> powers;
    for (const std::int32_t k : d_order) {
        const auto& alone = d_users[k].alone;
        auto& own = powers.emplace_back((alone.size() + d_step - 1) / d_step);
        for (std::size_t i = 0; i < own.size(); ++i) {
            const std::size_t slots = std::min((i + 1) * d_step, alone.size());
            own[i] = alone[slots - 1] * d_users[k].correction * noise[k];
        }
    }
    const auto lengths = share_places(powers, losses);
    for (std::size_t rank = 0; rank < d_order.size(); ++rank) {
        user& own = d_users[d_order[rank]];
        const std::size_t spare =
            std::clamp(lengths[rank] * d_step, own.fewest, own.alone.size()) - own.fewest;
        // Repeated failure means something that the model lacks, such as users that are alike.
        own.quota = own.fewest + (d_failures < 2 ? spare : d_failures == 2 ? spare / 2 : 0);
    }
    const auto predicted = predict();
    for (std::size_t k = 0; k < d_users.size(); ++k) {
        quotas[k] = static_cast<std::int64_t>(d_users[k].quota);
        levels[k] = level_over_power * noise[k] * predicted[k] / static_cast<double>(quotas[k]);
    }
}

void quota_model::learn(const std::int32_t* owner,
                        const double* gains,
                        std::size_t n_layers,
                        const double* powers)
{
    std::size_t asked =
        std::accumulate(d_users.begin(), d_users.end(), std::size_t{0},
                        [](std::size_t sum, const user& own) { return sum + own.quota; });
    std::vector<double> kept(d_n_subcarriers); // of the gain that the same mode has alone
    for (std::size_t layer = 0; layer < std::min(n_layers, d_losses.size()); ++layer) {
        for (std::size_t n = 0; n < d_n_subcarriers; ++n) {
            const std::int32_t* slots = owner + n * n_layers;
            const auto mode =
                static_cast<std::size_t>(std::count(slots, slots + layer, slots[layer]));
            const bool held = slots[layer] >= 0 && mode < d_n_rx;
            const double alone =
                held ? d_gains[(n * d_users.size() + slots[layer]) * d_n_rx + mode] : 0;
            kept[n] = alone > 0 ? gains[n * n_layers + layer] / alone : 0;
        }
        const std::size_t wanted = std::min(asked, d_n_subcarriers);
        const auto median = kept.begin() + static_cast<long>(wanted / 2);
        std::nth_element(kept.begin(), median, kept.end(), std::greater<>());
        d_losses[layer] = -2 * std::log(*median + rank_tolerance);
        asked -= wanted;
    }
    std::partial_sum(d_losses.begin(), d_losses.end(), d_losses.begin(),
                     [](double before, double loss) { return std::max(before, loss); });

    const auto predicted = predict();
    d_failures += std::count(powers, powers + d_users.size(), infinity) > 0 ? 1 : 0;
    for (std::size_t k = 0; k < d_users.size(); ++k) {
        d_users[k].correction *=
            powers[k] < infinity ? std::pow(powers[k] / predicted[k], damping) : 1;
    }
}

// Each user's power at unit noise, with the present quotas.
std::vector<double> quota_model::predict() const
{
    std::vector<double> powers(d_users.size());
    std::size_t place = 0;
    for (const std::int32_t k : d_order) {
        const user& own = d_users[k];
        require(own.quota > 0, "there is no proposal to learn from");
        double loss = 0;
        for (const std::size_t end = place + own.quota; place < end;) {
            const std::size_t layer = place / d_n_subcarriers;
            const std::size_t part = std::min(end, (layer + 1) * d_n_subcarriers) - place;
            loss += d_losses.at(layer) * static_cast<double>(part);
            place += part;
        }
        powers[k] = own.alone[own.quota - 1] * own.correction *
                    std::exp(loss / static_cast<double>(own.quota));
    }
    return powers;
}

} // namespace thpofdma::kernels
