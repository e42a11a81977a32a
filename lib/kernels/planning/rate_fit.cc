#include "kernels/planning/rate_fit.h"

#include "kernels/planning/interference.h"
#include "kernels/planning/slot_variance.h"

#include <array>

namespace thpofdma::kernels
{
namespace
{

class fitter
{
public:
    fitter(const costed_slots& slots, const rate_menu& menu, const demands& asked)
        : d_slots(slots), d_menu(menu), d_asked(asked), d_users(asked.n_users()),
          d_modes(asked.n_users()), d_kinds(slots.owner.size()), d_needs(2 * asked.n_users())
    {
        for (std::size_t cell = 0; cell < slots.owner.size(); ++cell) {
            if (const std::int32_t user = slots.owner[cell]; user >= 0) {
                d_users[user].slots += 1;
                d_users[user].folded += slots.folded[cell];
                d_kinds[cell] = 2 * user + slots.folded[cell];
            }
        }
    }

    rate_fit run()
    {
        rate_fit fit;
        const double most_bits = rate_menu::most_bits * static_cast<double>(d_kinds.size());
        const double level = d_asked.highest_level(most_bits, [&](double tried) {
            choose_modes(tried);
            if (!all_carry_something()) {
                return false;
            }
            const auto [power, load] = totals();
            const bool fits = load <= d_asked.load_limit && power <= d_asked.power_limit;
            if (fits) {
                fit.modes = d_modes;
            } else {
                fit.overloads = load > d_asked.load_limit;
            }
            return fits;
        });
        fit.found = level > 0;
        return fit;
    }

private:
    struct holding {
        std::size_t slots = 0;
        std::size_t folded = 0;
        double bits = -1; // that its mode was chosen for
    };

    // For each unit of a slot's cost.
    struct need {
        double price = 0;
        double load = 0;
    };

    void choose_modes(double level)
    {
        for (std::size_t user = 0; user < d_users.size(); ++user) {
            holding& own = d_users[user];
            coded_mode& mode = d_modes[user];
            const double bits = d_asked.bits(user, level);
            if (own.slots == 0 || (own.bits >= 0 && own.bits <= bits && bits <= mode.payload)) {
                continue;
            }
            own.bits = bits;
            const double share = static_cast<double>(own.folded) / static_cast<double>(own.slots);
            mode = d_menu.cheapest(bits, own.slots, share, d_asked.symbols);
            mode.mse /= d_asked.margins[user];
            for (std::size_t folded = 0; folded < 2; ++folded) {
                const double snr = slot_variance(mode.qam, folded != 0) / mode.mse;
                d_needs[2 * user + folded] = {snr * d_asked.noise_power[user],
                                              snr * d_asked.error_variance[user]};
            }
        }
    }

    // A few slots may have no room beside a CRC.
    bool all_carry_something() const
    {
        return std::all_of(d_modes.begin(), d_modes.end(), [](const coded_mode& mode) {
            return mode.qam == 0 || mode.payload > 0;
        });
    }

    // The emitted power, and the worst subcarrier's load.
    std::array<double, 2> totals() const
    {
        double power = 0;
        double worst = 0;
        for (std::size_t first = 0; first < d_kinds.size(); first += d_slots.n_slots) {
            need sum;
            for (std::size_t cell = first; cell < first + d_slots.n_slots; ++cell) {
                sum.price += d_slots.costs[cell] * d_needs[d_kinds[cell]].price;
                sum.load += d_slots.costs[cell] * d_needs[d_kinds[cell]].load;
            }
            power += sum.price / (1 - sum.load);
            worst = std::max(worst, sum.load);
        }
        return {power, worst};
    }

    const costed_slots& d_slots;
    const rate_menu& d_menu;
    const demands& d_asked;
    std::vector<holding> d_users;
    std::vector<coded_mode> d_modes;
    std::vector<std::uint32_t> d_kinds; // each slot's place in d_needs
    std::vector<need> d_needs;          // by user, unfolded and folded
};

// Whether a receive filter on the matrix `own` hears any of the first `count` columns of `forward`.
bool hears(const channel_view& channel,
           const precise* own,
           const precise* filter,
           const precise* forward,
           std::size_t slots,
           std::size_t count)
{
    for (std::size_t source = 0; source < count; ++source) {
        precise sum;
        for (std::size_t r = 0; r < channel.n_rx; ++r) {
            precise arriving;
            for (std::size_t t = 0; t < channel.n_tx; ++t) {
                arriving += own[r * channel.n_tx + t] * forward[t * slots + source];
            }
            sum += filter[r] * arriving;
        }
        if (squared(sum) > negligible_feedback * negligible_feedback) {
            return true;
        }
    }
    return false;
}

} // namespace

costed_slots::costed_slots(const channel_view& channel,
                           std::vector<std::int32_t> owners,
                           const precise* forward,
                           const precise* receive,
                           bool cancel,
                           const double* noise_over_mse)
    : n_users(channel.n_users), n_slots(owners.size() / channel.n_subcarriers),
      owner(std::move(owners)), costs(owner.size()), folded(owner.size())
{
    for (std::size_t n = 0, cell = 0; cell < owner.size(); ++n, forward += channel.n_tx * n_slots) {
        for (std::size_t slot = 0; slot < n_slots; ++slot, ++cell) {
            if (owner[cell] < 0) {
                continue;
            }
            double gain = 0;
            for (std::size_t t = 0; t < channel.n_tx; ++t) {
                gain += squared(forward[t * n_slots + slot]);
            }
            costs[cell] = gain / noise_over_mse[owner[cell]];
            complete = complete && gain > 0;
            folded[cell] = static_cast<std::uint8_t>(
                cancel && hears(channel, channel.matrix(n, owner[cell]),
                                receive + cell * channel.n_rx, forward, n_slots, slot));
        }
    }
}

rate_fit fit_rates(const costed_slots& slots, const rate_menu& menu, const demands& asked)
{
    return fitter(slots, menu, asked).run();
}

} // namespace thpofdma::kernels
