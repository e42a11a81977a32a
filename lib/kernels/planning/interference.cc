#include "kernels/planning/interference.h"

#include "kernels/planning/slot_variance.h"
#include "kernels/planning/small_product.h"

#include <algorithm>
#include <vector>

namespace thpofdma::kernels
{
namespace
{

double squared_norm(const precise* values, std::size_t count, std::size_t stride)
{
    double total = 0;
    for (std::size_t i = 0; i < count; ++i) {
        total += squared(values[i * stride]);
    }
    return total;
}

class splitter
{
public:
    explicit splitter(const interference_split& job)
        : d_job(job), d_slots(job.n_slots), d_n_rx(job.channel.n_rx), d_n_tx(job.channel.n_tx),
          d_combined(d_slots * d_n_tx), d_coupling(d_slots * d_slots), d_leak(d_slots * d_slots),
          d_variance(d_slots), d_base(d_slots), d_slope(d_slots), d_amplitude(d_slots, 1.0),
          d_scales(job.rescale || std::any_of(job.targets.error_variance,
                                              job.targets.error_variance + job.channel.n_users,
                                              [](double variance) { return variance > 0; }))
    {
    }

    void run(std::size_t n)
    {
        for (std::size_t slot = 0; slot < d_slots; ++slot) {
            const std::size_t cell = n * d_slots + slot;
            if (n + 1 < d_job.channel.n_subcarriers) {
                d_job.channel.prefetch(n + 1, d_job.owner[cell + d_slots]);
            }
            multiply(d_job.receive + cell * d_n_rx,
                     d_job.channel.matrix(n, std::max(d_job.owner[cell], 0)), 1, d_n_rx, d_n_tx,
                     &d_combined[slot * d_n_tx]);
        }
        multiply(d_combined.data(), d_job.forward + n * d_n_tx * d_slots, d_slots, d_n_tx, d_slots,
                 d_coupling.data());
        for (std::size_t slot = 0; slot < d_slots; ++slot) {
            split(n, slot);
        }
        if (d_scales) {
            allow_for_error(n);
        }
        for (std::size_t slot = 0; slot < d_slots; ++slot) {
            write(n, slot);
        }
    }

private:
    // Leaves the slot's feedback in its row of d_coupling, and the rest, squared, in d_leak.
    void split(std::size_t n, std::size_t slot)
    {
        const std::size_t cell = n * d_slots + slot;
        precise* row = &d_coupling[slot * d_slots];
        double* leak = &d_leak[slot * d_slots];
        slot_figures& own = d_job.figures[cell] = {};
        if (d_job.owner[cell] < 0) {
            std::fill_n(row, d_slots, precise{});
            std::fill_n(leak, d_slots, 0.0);
            d_variance[slot] = 0;
            return;
        }
        const precise* filter = d_job.receive + cell * d_n_rx;
        const precise* forward = d_job.forward + n * d_n_tx * d_slots;
        row[slot] -= 1;
        for (std::size_t source = 0; source < d_slots; ++source) {
            leak[source] = squared(row[source]);
        }
        const std::size_t earlier = d_job.cancel ? slot : 0;
        std::fill(row + earlier, row + d_slots, precise{});
        bool folded = false;
        for (std::size_t source = 0; source < earlier; ++source) {
            if (leak[source] > negligible_feedback * negligible_feedback) {
                leak[source] = 0;
                folded = true;
            } else {
                row[source] = 0;
            }
        }
        d_variance[slot] = slot_variance(d_job.qam[cell], folded);
        own.forward_gain = squared_norm(forward + slot, d_n_tx, d_slots);
        own.receive_gain = squared_norm(filter, d_n_rx, 1);
    }

    // A slot's power must grow by base + slope P, where P is what the subcarrier then emits. Only
    // later slots leak into a slot, so both follow from the last slot backwards.
    void allow_for_error(std::size_t n)
    {
        double power = 0;
        double load = 0;
        for (std::size_t slot = d_slots; slot-- > 0;) {
            const std::int32_t user = d_job.owner[n * d_slots + slot];
            slot_figures& own = d_job.figures[n * d_slots + slot];
            if (user < 0) {
                d_base[slot] = 1;
                d_slope[slot] = 0;
                continue;
            }
            double base = own.receive_gain * d_job.targets.noise_power[user];
            double slope = own.receive_gain * d_job.targets.error_variance[user];
            for (std::size_t later = slot + 1; later < d_slots; ++later) {
                const double heard = d_leak[slot * d_slots + later] * d_variance[later];
                base += heard * d_base[later];
                slope += heard * d_slope[later];
            }
            d_base[slot] = base / d_job.targets.mse[user];
            d_slope[slot] = slope / d_job.targets.mse[user];
            own.load = d_variance[slot] * own.forward_gain * d_slope[slot];
            power += d_variance[slot] * own.forward_gain * d_base[slot];
            load += own.load;
        }
        const double emitted = load < 1 ? power / (1 - load) : 0;
        for (std::size_t slot = 0; slot < d_slots; ++slot) {
            d_amplitude[slot] = std::sqrt(d_base[slot] + d_slope[slot] * emitted);
        }
    }

    void write(std::size_t n, std::size_t slot)
    {
        const std::size_t cell = n * d_slots + slot;
        const double up = d_amplitude[slot];
        const double down = 1 / up;
        slot_figures& own = d_job.figures[cell];
        double leakage = 0;
        for (std::size_t source = 0; source < d_slots; ++source) {
            const double ratio = d_amplitude[source] * down;
            const std::size_t at = slot * d_slots + source;
            d_job.feedback[cell * d_slots + source] = sample(d_coupling[at] * ratio);
            leakage += d_leak[at] * ratio * ratio * d_variance[source];
        }
        for (std::size_t t = 0; t < d_n_tx; ++t) {
            const std::size_t at = (n * d_n_tx + t) * d_slots + slot;
            d_job.scaled_forward[at] = sample(d_job.forward[at] * up);
        }
        for (std::size_t at = cell * d_n_rx; at < (cell + 1) * d_n_rx; ++at) {
            d_job.scaled_receive[at] = sample(d_job.receive[at] * down);
        }
        own.leakage = leakage;
        own.forward_gain *= up * up;
        own.receive_gain *= down * down;
        own.power = d_variance[slot] * own.forward_gain;
    }

    const interference_split& d_job;
    std::size_t d_slots;
    std::size_t d_n_rx;
    std::size_t d_n_tx;
    std::vector<precise> d_combined;
    std::vector<precise> d_coupling;
    std::vector<double> d_leak;
    std::vector<double> d_variance; // of what each slot emits; a folded one fills its square
    std::vector<double> d_base;
    std::vector<double> d_slope;
    std::vector<double> d_amplitude;
    bool d_scales;
};

} // namespace

void interference_split::run() const
{
    splitter each(*this);
    for (std::size_t n = 0; n < channel.n_subcarriers; ++n) {
        each.run(n);
    }
}

} // namespace thpofdma::kernels
