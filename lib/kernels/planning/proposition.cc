#include "kernels/planning/proposition.h"

#include <array>
#include <cmath>

namespace thpofdma::kernels
{
namespace
{

class designer
{
public:
    explicit designer(const transceiver_design& job)
        : d_job(job), d_slots(job.modes.size()), d_dfts(d_slots + 1), d_up(d_slots), d_down(d_slots)
    {
    }

    void run(std::size_t n)
    {
        const std::int32_t* owner = d_job.owner + n * d_slots;
        const std::int32_t* qam = d_job.qam + n * d_slots;
        for (std::size_t slot = 0, end = 1; slot < d_slots; slot = end++) {
            while (end < d_slots && owner[end] == owner[slot] && qam[end] == qam[slot]) {
                ++end;
            }
            share_power(n, slot, end, owner[slot] < 0 ? 0 : d_job.noise_over_mse[owner[slot]]);
            if (end - slot == 1) {
                scale(n, slot);
            } else if (end - slot == 2) {
                spread_two(n, slot);
            } else {
                spread(n, slot, end - slot);
            }
        }
    }

private:
    void share_power(std::size_t n, std::size_t first, std::size_t end, double noise_over_mse)
    {
        double level = 0;
        for (std::size_t slot = first; slot < end; ++slot) {
            const double gain = d_job.modes[slot].gains[row(n, slot)];
            d_up[slot] = gain > 0 ? 1 / gain : 0;
            level += d_up[slot];
        }
        level *= noise_over_mse / static_cast<double>(end - first);
        for (std::size_t slot = first; slot < end; ++slot) {
            d_up[slot] = std::sqrt(level * d_up[slot]);
            d_down[slot] = d_up[slot] > 0 ? d_up[slot] / level : 0;
        }
    }

    std::size_t row(std::size_t n, std::size_t slot) const { return n * d_job.modes[slot].stride; }

    const precise* left(std::size_t n, std::size_t slot) const
    {
        return d_job.modes[slot].left + row(n, slot) * d_job.n_rx;
    }

    const precise* right(std::size_t n, std::size_t slot) const
    {
        return d_job.modes[slot].right + row(n, slot) * d_job.n_tx;
    }

    precise* receive(std::size_t n, std::size_t slot) const
    {
        return d_job.receive + (n * d_slots + slot) * d_job.n_rx;
    }

    precise* forward(std::size_t n, std::size_t slot) const
    {
        return d_job.forward + n * d_job.n_tx * d_slots + slot;
    }

    void scale(std::size_t n, std::size_t slot) const
    {
        const double up = d_up[slot];
        const double down = d_down[slot];
        for (std::size_t r = 0; r < d_job.n_rx; ++r) {
            receive(n, slot)[r] = left(n, slot)[r] * down;
        }
        for (std::size_t t = 0; t < d_job.n_tx; ++t) {
            forward(n, slot)[t * d_slots] = std::conj(right(n, slot)[t]) * up;
        }
    }

    // The DFT of two is their sum and their difference.
    void spread_two(std::size_t n, std::size_t first) const
    {
        const std::array up{d_up[first] * M_SQRT1_2, d_up[first + 1] * M_SQRT1_2};
        const std::array down{d_down[first] * M_SQRT1_2, d_down[first + 1] * M_SQRT1_2};
        const std::array lefts{left(n, first), left(n, first + 1)};
        const std::array rights{right(n, first), right(n, first + 1)};
        precise* rows = receive(n, first);
        for (std::size_t r = 0; r < d_job.n_rx; ++r) {
            const precise a = lefts[0][r] * down[0];
            const precise b = lefts[1][r] * down[1];
            rows[r] = a + b;
            rows[d_job.n_rx + r] = a - b;
        }
        precise* columns = forward(n, first);
        for (std::size_t t = 0; t < d_job.n_tx; ++t, columns += d_slots) {
            const precise a = std::conj(rights[0][t]) * up[0];
            const precise b = std::conj(rights[1][t]) * up[1];
            columns[0] = a + b;
            columns[1] = a - b;
        }
    }

    void spread(std::size_t n, std::size_t first, std::size_t streams)
    {
        const precise* dft = unitary_dft(streams);
        for (std::size_t stream = 0; stream < streams; ++stream, dft += streams) {
            precise* row = receive(n, first + stream);
            precise* column = forward(n, first + stream);
            for (std::size_t mode = 0; mode < streams; ++mode) {
                const precise up = dft[mode] * d_up[first + mode];
                const precise down = dft[mode] * d_down[first + mode];
                const precise* from = left(n, first + mode);
                for (std::size_t r = 0; r < d_job.n_rx; ++r) {
                    row[r] = (mode > 0 ? row[r] : 0) + down * from[r];
                }
                from = right(n, first + mode);
                for (std::size_t t = 0, at = 0; t < d_job.n_tx; ++t, at += d_slots) {
                    column[at] = (mode > 0 ? column[at] : 0) + std::conj(up * from[t]);
                }
            }
        }
    }

    const precise* unitary_dft(std::size_t size)
    {
        auto& dft = d_dfts[size];
        const auto length = static_cast<double>(size);
        for (std::size_t at = dft.size(); at < size * size; ++at) {
            const std::size_t turns = at / size * (at % size) % size;
            dft.push_back(
                std::polar(1 / std::sqrt(length), -2 * M_PI * static_cast<double>(turns) / length));
        }
        return dft.data();
    }

    const transceiver_design& d_job;
    std::size_t d_slots;
    std::vector<std::vector<precise>> d_dfts; // by size, each made when first needed
    std::vector<double> d_up;                 // each mode's amplitude, and its equaliser
    std::vector<double> d_down;
};

} // namespace

void transceiver_design::run() const
{
    designer each(*this);
    for (std::size_t n = 0; n < n_subcarriers; ++n) {
        each.run(n);
    }
}

} // namespace thpofdma::kernels
