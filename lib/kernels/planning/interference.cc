// With a subcarrier in each vector lane.
#include "kernels/planning/interference.h"

#include "kernels/planning/slot_variance.h"

#include <algorithm>
#include <cstring>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/planning/interference.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/matrix_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

// Spare lanes repeat the last subcarrier, and write the same results again.
template <std::size_t fixed_rows, std::size_t fixed_length>
class splitter
{
public:
    explicit splitter(const interference_split& job)
        : d_job(job), d_forward(n_tx(), job.n_slots), d_receive(job.n_slots, n_rx()),
          d_coupling(job.n_slots, job.n_slots), d_heard(1, n_tx()), d_slots(job.n_slots),
          d_leaks(job.n_slots * job.n_slots),
          d_scales(job.rescale || std::any_of(job.targets.error_variance,
                                              job.targets.error_variance + job.channel.n_users,
                                              [](double variance) { return variance > 0; }))
    {
    }

    void solve(std::size_t first)
    {
        const std::size_t slots = d_job.n_slots;
        const std::size_t count = d_job.channel.n_subcarriers;
        d_subcarriers = consecutive(first, count);
        d_forward.fill(pick(d_job.forward, n_tx() * slots, d_subcarriers), slots);
        d_receive.fill(pick(d_job.receive, slots * n_rx(), d_subcarriers), n_rx());
        for (std::size_t slot = 0; slot < slots; ++slot) {
            for (std::size_t n = first + width; n < std::min(first + 2 * width, count); ++n) {
                const std::size_t cell = n * slots + slot;
                if (slot == 0 || d_job.owner[cell] != d_job.owner[cell - 1]) {
                    d_job.channel.prefetch(n, d_job.owner[cell]);
                }
                for (std::size_t t = 0; t < n_tx(); t += 64 / sizeof(precise)) {
                    __builtin_prefetch(d_job.forward + cell * n_tx() + t, 0, 2);
                }
            }
            couple(slot, look_up(slot));
            split(slot);
        }
        if (d_scales) {
            allow_for_error();
        } else {
            copy_rounded(d_job.forward, d_job.scaled_forward, n_tx() * slots);
            copy_rounded(d_job.receive, d_job.scaled_receive, slots * n_rx());
        }
        std::fill(d_job.feedback + first * slots * slots,
                  d_job.feedback + (d_subcarriers.back() + 1) * slots * slots, sample{});
        for (std::size_t slot = 0; slot < slots; ++slot) {
            if (d_scales) {
                write_scaled_filters(slot);
            }
            write_feedback(slot);
            write_figures(slot);
        }
    }

private:
    struct slot_state {
        lane_values per_mse; // 0 where the slot is unused, as are its variances and gains
        lane_values plain_variance;
        lane_values folded_variance;
        lane_values noise;
        lane_values error;
        lane_values variance; // of what it emits
        lane_values forward_gain;
        lane_values receive_gain;
        lane_values base; // its power must grow by base + slope P, if the subcarrier emits P
        lane_values slope;
        lane_values amplitude;
    };

    std::size_t n_rx() const { return fixed_rows != 0 ? fixed_rows : d_job.channel.n_rx; }
    std::size_t n_tx() const { return fixed_length != 0 ? fixed_length : d_job.channel.n_tx; }

    // Notes what the slot's owners need, and returns their channels.
    lane_sources look_up(std::size_t slot)
    {
        const auto [noise_power, mse, error_variance] = d_job.targets;
        slot_state& own = d_slots[slot];
        lane_sources channels;
        for (std::size_t lane = 0; lane < width; ++lane) {
            const std::size_t cell = d_subcarriers[lane] * d_job.n_slots + slot;
            const bool used = d_job.owner[cell] >= 0;
            const std::size_t user = used ? d_job.owner[cell] : 0;
            const int size = used ? d_job.qam[cell] : 0;
            channels[lane] = d_job.channel.matrix(d_subcarriers[lane], user);
            own.per_mse[lane] = used ? 1 / mse[user] : 0;
            own.plain_variance[lane] = slot_variance(size, false);
            own.folded_variance[lane] = slot_variance(size, true);
            own.noise[lane] = noise_power[user];
            own.error[lane] = error_variance[user];
        }
        return channels;
    }

    // The slot's row of G H F - I.
    void couple(std::size_t slot, const lane_sources channels)
    {
        const std::size_t slots = d_job.n_slots;
        const lane_row filter = d_receive[slot];
        const lane_row heard = d_heard[0];
        const lane_row row = d_coupling[slot];
        const lane_rows forward = d_forward.view(slots);
        for (std::size_t t = 0; t < n_tx(); ++t) {
            auto sum = product(filter[0], gather(channels, t));
            for (std::size_t r = 1; r < n_rx(); ++r) {
                add_product(sum, filter[r], gather(channels, r * n_tx() + t));
            }
            heard.set(t, sum);
        }
        for (std::size_t source = 0; source < slots; ++source) {
            auto sum = splat_complex(precise(source == slot ? -1 : 0));
            for (std::size_t t = 0; t < n_tx(); ++t) {
                add_product(sum, heard[t], forward[t][source]);
            }
            row.set(source, sum);
        }
    }

    // Leaves the slot's feedback in its row of d_coupling, and the rest, squared, in d_leaks.
    void split(std::size_t slot)
    {
        const std::size_t slots = d_job.n_slots;
        const std::size_t earlier = d_job.cancel ? slot : 0;
        const lane_row row = d_coupling[slot];
        lane_values* leaks = &d_leaks[slot * slots];
        slot_state& own = d_slots[slot];
        const auto used = hn::Gt(get(own.per_mse), splat(0.0));
        auto variance = get(own.plain_variance);
        for (std::size_t source = 0; source < slots; ++source) {
            const auto value = row[source];
            const auto leak = hn::IfThenElseZero(used, add_squared(splat(0.0), value));
            const auto fed = hn::Gt(source < earlier ? leak : splat(0.0),
                                    splat(negligible_feedback * negligible_feedback));
            row.set(source, {hn::IfThenElseZero(fed, value.re), hn::IfThenElseZero(fed, value.im)});
            put(leaks[source], hn::IfThenZeroElse(fed, leak));
            variance = hn::IfThenElse(fed, get(own.folded_variance), variance);
        }
        auto forward_gain = splat(0.0);
        for (std::size_t t = 0; t < n_tx(); ++t) {
            forward_gain = add_squared(forward_gain, d_forward[t][slot]);
        }
        put(own.variance, variance);
        put(own.forward_gain, hn::IfThenElseZero(used, forward_gain));
        put(own.receive_gain, hn::IfThenElseZero(used, energy(d_receive[slot], n_rx())));
        put(own.amplitude, splat(1.0));
    }

    // Only later slots leak into a slot, so bases and slopes follow from the last slot backwards.
    void allow_for_error()
    {
        const std::size_t slots = d_job.n_slots;
        auto power = splat(0.0);
        auto room = splat(1.0); // that the loads leave
        for (std::size_t slot = slots; slot-- > 0;) {
            slot_state& own = d_slots[slot];
            auto heard_base = splat(0.0);
            auto heard_slope = splat(0.0);
            for (std::size_t later = slot + 1; later < slots; ++later) {
                const slot_state& other = d_slots[later];
                const auto heard = hn::Mul(get(d_leaks[slot * slots + later]), get(other.variance));
                heard_base = hn::MulAdd(heard, get(other.base), heard_base);
                heard_slope = hn::MulAdd(heard, get(other.slope), heard_slope);
            }
            const auto gain = get(own.receive_gain);
            const auto base =
                hn::Mul(hn::MulAdd(gain, get(own.noise), heard_base), get(own.per_mse));
            const auto slope =
                hn::Mul(hn::MulAdd(gain, get(own.error), heard_slope), get(own.per_mse));
            put(own.base, base);
            put(own.slope, slope);
            const auto emitted = hn::Mul(get(own.variance), get(own.forward_gain));
            power = hn::MulAdd(emitted, base, power);
            room = hn::NegMulAdd(emitted, slope, room);
        }
        const auto total = hn::IfThenElseZero(hn::Gt(room, splat(0.0)), hn::Div(power, room));
        for (slot_state& own : d_slots) {
            const auto growth = hn::MulAdd(get(own.slope), total, get(own.base));
            const auto used = hn::Gt(get(own.per_mse), splat(0.0));
            put(own.amplitude, hn::IfThenElse(used, hn::Sqrt(growth), splat(1.0)));
        }
    }

    using lane_targets = std::array<sample*, width>;

    // Element `index` of each lane's subcarrier, of which each has `size`.
    HWY_INLINE lane_targets targets(sample* all, std::size_t size, std::size_t index) const
    {
        lane_targets found;
        for (std::size_t lane = 0; lane < width; ++lane) {
            found[lane] = all + d_subcarriers[lane] * size + index;
        }
        return found;
    }

    static HWY_INLINE void
    scatter(const complex_vec<double>& value, const lane_targets& to, std::size_t offset)
    {
        const hn::Rebind<float, tag<double>> single;
        std::array<float, 2 * width> parts;
        hn::StoreInterleaved2(hn::DemoteTo(single, value.re), hn::DemoteTo(single, value.im),
                              single, parts.data());
        for (std::size_t lane = 0; lane < width; ++lane) {
            std::memcpy(reinterpret_cast<float*>(to[lane] + offset), &parts[2 * lane],
                        sizeof(sample));
        }
    }

    void write_feedback(std::size_t slot)
    {
        const std::size_t slots = d_job.n_slots;
        const slot_state* states = d_slots.data();
        const auto down = hn::Div(splat(1.0), get(states[slot].amplitude));
        const lane_row coupling = d_coupling[slot];
        const lane_targets to = targets(d_job.feedback, slots * slots, slot * slots);
        for (std::size_t source = 0; source < slot; ++source) {
            const auto ratio = hn::Mul(get(states[source].amplitude), down);
            scatter(scaled(coupling[source], ratio), to, source);
        }
    }

    void write_scaled_filters(std::size_t slot)
    {
        const std::size_t slots = d_job.n_slots;
        const auto up = get(d_slots[slot].amplitude);
        const auto down = hn::Div(splat(1.0), up);
        const lane_rows forward = d_forward.view(slots);
        lane_targets to = targets(d_job.scaled_forward, n_tx() * slots, slot);
        for (std::size_t t = 0; t < n_tx(); ++t) {
            scatter(scaled(forward[t][slot], up), to, t * slots);
        }
        const lane_row receive = d_receive[slot];
        to = targets(d_job.scaled_receive, slots * n_rx(), slot * n_rx());
        for (std::size_t r = 0; r < n_rx(); ++r) {
            scatter(scaled(receive[r], down), to, r);
        }
    }

    // The lanes' subcarriers, of which each has `size` values.
    void copy_rounded(const precise* from, sample* to, std::size_t size) const
    {
        const std::size_t first = d_subcarriers.front() * size;
        const auto* parts = reinterpret_cast<const double*>(from + first);
        std::transform(parts, parts + 2 * ((d_subcarriers.back() + 1) * size - first),
                       reinterpret_cast<float*>(to + first),
                       [](double part) { return static_cast<float>(part); });
    }

    void write_figures(std::size_t slot)
    {
        const std::size_t slots = d_job.n_slots;
        auto sum = splat(0.0);
        for (std::size_t source = 0; source < slots; ++source) {
            const auto amplitude = get(d_slots[source].amplitude);
            const auto sent = hn::Mul(hn::Mul(amplitude, amplitude), get(d_slots[source].variance));
            sum = hn::MulAdd(get(d_leaks[slot * slots + source]), sent, sum);
        }
        lane_values leakage;
        put(leakage, sum);
        const slot_state& own = d_slots[slot];
        for (std::size_t lane = 0; lane < width; ++lane) {
            const double growth = own.amplitude[lane] * own.amplitude[lane];
            const double shrinking = 1 / growth;
            const double power = own.variance[lane] * own.forward_gain[lane];
            d_job.figures[d_subcarriers[lane] * slots + slot] = {
                own.forward_gain[lane] * growth, own.receive_gain[lane] * shrinking, power * growth,
                leakage[lane] * shrinking, power * own.slope[lane]};
        }
    }

    const interference_split& d_job;
    lane_indices d_subcarriers{};
    matrix_lanes d_forward;
    matrix_lanes d_receive;
    matrix_lanes d_coupling;
    matrix_lanes d_heard; // a row of G H
    std::vector<slot_state> d_slots;
    std::vector<lane_values> d_leaks;
    bool d_scales;
};

} // namespace

void split_interference(const interference_split& job)
{
    solve_by_shape<splitter>(job, job.channel, job.channel.n_subcarriers);
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{

HWY_EXPORT(split_interference);

void interference_split::run() const { HWY_DYNAMIC_DISPATCH(split_interference)(*this); }

} // namespace thpofdma::kernels
#endif
