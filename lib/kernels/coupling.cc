#include "kernels/coupling.h"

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

void coupling(const channel_view& channel,
              std::size_t n_slots,
              const std::int32_t* owner,
              const precise* forward,
              const precise* receive,
              precise* out)
{
    const std::size_t n_tx = channel.n_tx;
    std::vector<precise> combined(n_tx);
    for (std::size_t n = 0; n < channel.n_subcarriers; ++n, forward += n_tx * n_slots) {
        for (std::size_t s = 0; s < n_slots;
             ++s, ++owner, receive += channel.n_rx, out += n_slots) {
            if (*owner < 0) {
                std::fill_n(out, n_slots, precise{});
                continue;
            }
            multiply(receive, channel.matrix(n, *owner), channel.n_rx, n_tx, combined.data());
            multiply(combined.data(), forward, n_tx, n_slots, out);
        }
    }
}

} // namespace thpofdma::kernels
