#include "kernels/planning/slot_sharing.h"

#include <numeric>
#include <tuple>

namespace thpofdma::kernels
{
namespace
{

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr std::size_t fine_enough = 32; // places in a layer, and half the longest run always tried
constexpr std::size_t places_a_user = 8;
constexpr int most_turns = 5;
constexpr double settled_level = 1.03;
constexpr double settled_power = 1.5;
constexpr double past_the_menu = 1e6; // what a run pays for more bits a slot than any mode has

// Of payload, with a CRC and half a byte of rounding for each code block of 500 to 1000 bytes; and
// in bits, for a user's one short block.
constexpr double block_overhead = 1.006;
constexpr double frame_overhead = 8 * (block_crc_size + 2);

constexpr double real(std::size_t count) { return static_cast<double>(count); }

bool near(double a, double b, double ratio) { return a <= b * ratio && b <= a * ratio; }

// What a user could take.
struct offer {
    std::size_t places;
    std::size_t blocks;
    double unfolded; // its power for each unit of loss summed over its places
    double folded;
};

// What it has taken.
struct run {
    std::size_t start;
    offer taken;
};

class sharer
{
public:
    sharer(const double* costs,
           std::size_t n_modes,
           const stacking& scheme,
           const rate_menu& menu,
           const demands& asked)
        : d_scheme(scheme), d_menu(menu), d_asked(asked), d_n_layers(scheme.losses.size()),
          d_slots(scheme.block_width * real(scheme.streams)), d_alone(asked.n_users()),
          d_fastest{menu.snr(rate_menu::most_bits, false), menu.snr(rate_menu::most_bits, true)}
    {
        for (std::size_t user = 0; user < asked.n_users(); ++user) {
            if (asked.caps[user] > 0) {
                d_order.push_back(static_cast<std::int32_t>(user));
                average_best_modes(costs, n_modes, user);
            }
        }
        d_layer = std::min(scheme.n_blocks,
                           std::max(fine_enough, places_a_user * d_order.size() / d_n_layers));
        d_ends = d_layer * d_n_layers + 1;
        sum_losses();
        d_offers.resize(d_order.size());
        d_full_band = level_of_a_full_band();
    }

    slot_shares settle(double level, double power)
    {
        slot_shares best;
        level = std::min(level, d_full_band);
        for (int turn = 0; turn < most_turns; ++turn) {
            const double heard = power / (real(d_scheme.n_blocks) * d_scheme.block_width);
            sort_users(heard);
            find_cheapest_runs(std::max(level, d_asked.lowest_level()), heard);
            best = {};
            for (std::size_t depth = d_n_layers; depth > 0; --depth) {
                if (const std::size_t end = cheapest_end(depth); end > 0) {
                    slot_shares next = judge(runs_up_to(end), end, depth, best.level);
                    if (best.depth == 0 ||
                        std::tie(next.level, best.power) >= std::tie(best.level, next.power)) {
                        best = std::move(next);
                    }
                }
            }
            if (best.depth == 0 || (near(best.level, level, settled_level) &&
                                    near(best.power, power, settled_power))) {
                break;
            }
            level = best.level;
            power = best.power;
        }
        best.order = d_order;
        return best;
    }

private:
    void average_best_modes(const double* costs, std::size_t n_modes, std::size_t user)
    {
        auto& alone = d_alone[user];
        alone.reserve(d_scheme.n_blocks * n_modes);
        for (std::size_t block = 0; block < d_scheme.n_blocks; ++block) {
            const double* own = costs + (block * d_asked.n_users() + user) * n_modes;
            std::copy_if(own, own + n_modes, std::back_inserter(alone),
                         [](double cost) { return cost < infinity; });
        }
        std::sort(alone.begin(), alone.end());
        std::partial_sum(alone.begin(), alone.end(), alone.begin());
        for (std::size_t count = 1; count <= alone.size(); ++count) {
            alone[count - 1] /= real(count);
        }
    }

    // With THP, a place has its layer's loss. Without, all share the mean loss at the list's end.
    void sum_losses()
    {
        d_unfolded.assign(d_ends, 0);
        d_folded.assign(d_ends, 0);
        d_crowding.assign(d_ends, 1);
        double crowded = 0;
        for (std::size_t place = 0; place + 1 < d_ends; ++place) {
            const std::size_t layer = place / d_layer;
            const double loss = d_scheme.losses[layer];
            const bool folds = d_scheme.cancels && layer > 0;
            d_folded[place + 1] = d_folded[place] + (folds ? loss : 0);
            d_unfolded[place + 1] = d_unfolded[place] + (folds ? 0 : d_scheme.cancels ? loss : 1);
            if (!d_scheme.cancels) {
                crowded += real(layer + 1) * loss;
                crowded -= layer > 0 ? real(layer) * d_scheme.losses[layer - 1] : 0;
                d_crowding[place + 1] = crowded / real(place + 1);
            }
        }
    }

    double weight(std::size_t user, double heard) const
    {
        return d_asked.margins[user] *
               (d_asked.noise_power[user] + d_asked.error_variance[user] * heard);
    }

    void sort_users(double heard)
    {
        const auto cost = [&](std::int32_t user) {
            const auto& alone = d_alone[user];
            const std::size_t half = std::min(alone.size(), d_scheme.n_blocks) / 2;
            return alone.empty() ? infinity : alone[half] * weight(user, heard);
        };
        std::stable_sort(d_order.begin(), d_order.end(),
                         [&](std::int32_t a, std::int32_t b) { return cost(a) > cost(b); });
    }

    // With the code blocks' CRCs and rounding, and no more than the user could carry by itself.
    double information_bits(std::size_t user, double level) const
    {
        const double bits =
            d_asked.bits(user, level) * block_overhead + frame_overhead / real(d_asked.symbols);
        const std::size_t blocks = std::min(d_alone[user].size(), d_scheme.n_blocks * d_n_layers);
        return std::min(bits, rate_menu::most_bits * d_slots * real(blocks));
    }

    // At which the fastest mode needs every place.
    double level_of_a_full_band() const
    {
        const double in_a_block = rate_menu::most_bits * d_slots;
        const double places_a_block = real(d_layer) / real(d_scheme.n_blocks);
        const auto fits = [&](double level) {
            double places = 0;
            for (const std::int32_t user : d_order) {
                const double blocks = std::ceil(information_bits(user, level) / in_a_block - 1e-9);
                places += std::ceil(blocks * places_a_block - 1e-9);
            }
            return places < real(d_ends);
        };
        return d_asked.highest_level(in_a_block * real(d_scheme.n_blocks * d_n_layers), fits);
    }

    void list_offers(std::size_t rank, double level, double heard, double all_bits)
    {
        const std::size_t user = d_order[rank];
        const double bits = information_bits(user, level);
        const double useful = std::ceil(bits / (rate_menu::fewest_bits * d_slots));
        const std::size_t most = std::min(d_alone[user].size(), static_cast<std::size_t>(useful));
        const auto generous =
            static_cast<std::size_t>(real(places_a_user * d_ends) * bits / all_bits);
        const std::size_t longest = std::min(d_scheme.whole_users ? d_layer : d_ends - 1,
                                             std::max(generous, 2 * fine_enough));
        auto& offers = d_offers[rank];
        offers.clear();
        for (std::size_t places = 1, blocks = 0; places <= longest && blocks < most; ++places) {
            blocks = std::min(places * d_scheme.n_blocks / d_layer, most);
            const double each = bits / (real(blocks) * d_slots);
            const double price = real(blocks) / real(places) * d_alone[user][blocks - 1] *
                                 weight(user, heard) *
                                 (each > rate_menu::most_bits ? past_the_menu : 1);
            offers.push_back(
                {places, blocks, price * d_menu.snr(each, false), price * d_menu.snr(each, true)});
        }
    }

    double price(const offer& each, std::size_t start) const
    {
        const std::size_t end = start + each.places;
        return each.unfolded * (d_unfolded[end] - d_unfolded[start]) +
               each.folded * (d_folded[end] - d_folded[start]);
    }

    // A run lies within one stretch: a layer, or the whole list.
    std::size_t stretch() const { return d_scheme.whole_users ? d_layer : d_ends - 1; }

    // d_least[rank][end] is the least power of the users before `rank`, in the first `end` places.
    // The rest of a stretch may stay empty.
    void find_cheapest_runs(double level, double heard)
    {
        double all_bits = 0;
        for (const std::int32_t user : d_order) {
            all_bits += information_bits(user, level);
        }
        d_least.assign((d_order.size() + 1) * d_ends, infinity);
        d_least[0] = 0;
        std::size_t reach = 0; // the last place at which a run can start
        for (std::size_t rank = 0; rank < d_order.size(); ++rank) {
            list_offers(rank, level, heard, all_bits);
            const double* before = &d_least[rank * d_ends];
            double* after = &d_least[(rank + 1) * d_ends];
            for (std::size_t first = 0; first + 1 < d_ends; first += stretch()) {
                const std::size_t last = first + stretch();
                for (const offer each : d_offers[rank]) {
                    double* reached = after + each.places;
                    const std::size_t stop = std::min(last - each.places, reach) + 1;
                    for (std::size_t start = first; start < stop; ++start) {
                        const double total = before[start] + price(each, start);
                        reached[start] = total < reached[start] ? total : reached[start];
                    }
                }
                after[last] = *std::min_element(after + first + 1, after + last + 1);
            }
            reach = d_scheme.whole_users ? d_ends : reach + d_offers[rank].size();
        }
    }

    // 0 if the users cannot end in that layer.
    std::size_t cheapest_end(std::size_t depth) const
    {
        const double* least = &d_least[d_order.size() * d_ends];
        std::size_t best = 0;
        for (std::size_t end = (depth - 1) * d_layer + 1; end <= depth * d_layer; ++end) {
            best = least[end] * d_crowding[end] < least[best] * d_crowding[best] ? end : best;
        }
        return best;
    }

    std::vector<run> runs_up_to(std::size_t end) const
    {
        std::vector<run> runs(d_order.size());
        for (std::size_t rank = runs.size(); rank-- > 0; end = runs[rank].start) {
            const double* reached = &d_least[(rank + 1) * d_ends];
            const std::size_t first = (end - 1) / stretch() * stretch();
            if (end == first + stretch()) {
                end = std::min_element(reached + first + 1, reached + end + 1) - reached;
            }
            double least = infinity;
            for (const offer& each : d_offers[rank]) {
                if (first + each.places > end) {
                    break;
                }
                const std::size_t start = end - each.places;
                const double total = d_least[rank * d_ends + start] + price(each, start);
                if (total < least) {
                    least = total;
                    runs[rank] = {start, each};
                }
            }
        }
        return runs;
    }

    // The level that the limits allow with these runs, or 0 if that is clearly under the `rival`.
    slot_shares
    judge(const std::vector<run>& runs, std::size_t end, std::size_t depth, double rival) const
    {
        slot_shares shares;
        shares.depth = depth;
        shares.blocks.resize(d_asked.n_users());
        shares.alone.resize(d_asked.n_users());
        shares.snr.resize(d_asked.n_users());
        double blocks = 0;
        for (std::size_t rank = 0; rank < runs.size(); ++rank) {
            const std::size_t user = d_order[rank];
            shares.layers.push_back(static_cast<std::int64_t>(runs[rank].start / d_layer));
            shares.blocks[user] = static_cast<std::int64_t>(runs[rank].taken.blocks);
            shares.alone[user] = d_alone[user][runs[rank].taken.blocks - 1];
            blocks += real(runs[rank].taken.blocks);
        }
        const double subcarriers = std::min(blocks, real(d_scheme.n_blocks)) * d_scheme.block_width;

        std::vector<double> worst(d_n_layers);
        const auto fits = [&](double level) {
            double power = 0;
            double load = 0;
            std::fill(worst.begin(), worst.end(), 0);
            for (std::size_t rank = 0; rank < runs.size(); ++rank) {
                const std::size_t user = d_order[rank];
                const auto [start, taken] = runs[rank];
                const double slots = real(taken.blocks) * d_slots;
                const double each = information_bits(user, level) / slots;
                const double margin = d_asked.margins[user];
                const offer snr{taken.places, 0, margin * d_menu.snr(each, false),
                                margin * d_menu.snr(each, true)};
                const double cost = slots / real(taken.places) * shares.alone[user] *
                                    price(snr, start) * d_crowding[end];
                power += cost * d_asked.noise_power[user];
                load += cost * d_asked.error_variance[user] / subcarriers;
                const bool folds = d_scheme.cancels && start >= d_layer;
                shares.snr[user] = std::min(folds ? snr.folded : snr.unfolded,
                                            margin * d_fastest.at(folds ? 1 : 0));
                const double own = shares.snr[user] * shares.alone[user] *
                                   d_asked.error_variance[user] * real(d_scheme.streams);
                for (std::size_t q = start / d_layer; q * d_layer < start + taken.places; ++q) {
                    worst[q] = std::max(worst[q], own);
                }
            }
            shares.power = power / (1 - std::min(load, d_asked.load_limit));
            shares.load_alone = std::accumulate(worst.begin(), worst.end(), 0.0);
            return shares.power <= d_asked.power_limit &&
                   shares.load_alone * d_scheme.peaks[depth - 1] <= d_asked.load_limit;
        };
        const double most_bits = rate_menu::most_bits * d_slots * blocks;
        if (rival > 0 && rival < infinity && !fits(rival / settled_level)) {
            return shares;
        }
        shares.level = std::min(d_asked.highest_level(most_bits, fits), d_full_band);
        fits(std::max(shares.level, d_asked.lowest_level()));
        return shares;
    }

    const stacking& d_scheme;
    const rate_menu& d_menu;
    const demands& d_asked;
    std::size_t d_n_layers;
    double d_slots;                           // in a block of a layer
    std::vector<std::vector<double>> d_alone; // by user, and by blocks less one
    std::array<double, 2> d_fastest;          // that mode's SNR, unfolded and folded
    std::vector<std::int32_t> d_order;
    std::size_t d_layer = 0;        // places in one
    std::size_t d_ends = 0;         // all places, and one
    std::vector<double> d_unfolded; // this and the next are losses, summed up to each end
    std::vector<double> d_folded;
    std::vector<double> d_crowding;
    double d_full_band = 0; // the level
    std::vector<std::vector<offer>> d_offers;
    std::vector<double> d_least;
};

} // namespace

slot_shares share_slots(const double* costs,
                        std::size_t n_modes,
                        const stacking& scheme,
                        const rate_menu& menu,
                        const demands& asked,
                        double level,
                        double power)
{
    return sharer(costs, n_modes, scheme, menu, asked).settle(level, power);
}

} // namespace thpofdma::kernels
