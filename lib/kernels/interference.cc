#include "kernels/interference.h"

#include <algorithm>
#include <vector>

namespace thpofdma::kernels
{
namespace
{

// out = row matrix
void multiply(const precise* row,
              const precise* matrix,
              std::size_t rows,
              std::size_t columns,
              precise* __restrict out)
{
    std::fill_n(out, columns, precise{});
    for (std::size_t i = 0; i < rows; ++i, matrix += columns) {
        for (std::size_t j = 0; j < columns; ++j) {
            out[j] += row[i] * matrix[j];
        }
    }
}

} // namespace

void interference_split::run() const
{
    const std::size_t n_tx = channel.n_tx;
    const std::size_t cells = channel.n_subcarriers * n_slots;
    std::vector<precise> combined(n_tx);
    std::vector<precise> coupling(n_slots);
    std::fill_n(feedback, cells * n_slots, sample{});
    std::fill_n(leakage, cells, 0.0);

    for (std::size_t cell = 0; cell < cells; ++cell) {
        if (owner[cell] < 0) {
            continue;
        }
        const std::size_t n = cell / n_slots;
        const std::size_t slot = cell % n_slots;
        const precise* filter = receive + cell * channel.n_rx;
        multiply(filter, channel.matrix(n, owner[cell]), channel.n_rx, n_tx, combined.data());
        multiply(combined.data(), forward + n * n_tx * n_slots, n_tx, n_slots, coupling.data());
        coupling[slot] -= 1;
        for (std::size_t source = 0; source < n_slots; ++source) {
            const precise value = coupling[source];
            const double gain = value.real() * value.real() + value.imag() * value.imag();
            if (cancel && source < slot && gain > negligible_feedback * negligible_feedback) {
                feedback[cell * n_slots + source] = sample(value);
            } else {
                leakage[cell] += gain * variance[n * n_slots + source];
            }
        }
    }
}

} // namespace thpofdma::kernels
