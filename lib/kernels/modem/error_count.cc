#include "kernels/modem/error_count.h"

#include "kernels/modem/qam.h"

#include <numeric>

namespace thpofdma::kernels
{

sample error_count::add_label(bit_reader& sent, bit_reader& received, int qam)
{
    const unsigned width = qam_bits(qam);
    const std::uint32_t label = sent.take(width);
    ++symbols;
    bits += width;
    bit_errors += __builtin_popcount(label ^ received.take(width));
    return qam_points(qam)[label];
}

double energy(const sample* values, std::size_t count)
{
    return std::accumulate(values, values + count, 0.0, [](double total, precise value) {
        return total + value.real() * value.real() + value.imag() * value.imag();
    });
}

} // namespace thpofdma::kernels
