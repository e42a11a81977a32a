#include "kernels/error_count.h"

#include "kernels/qam.h"

#include <cmath>
#include <numeric>

namespace thpofdma::kernels
{
namespace
{

// A sample that is no number counts as the worst, so that it cannot spoil the total.
double folded_square(double error, double period)
{
    const double folded =
        std::isfinite(error) ? error - period * std::rint(error / period) : period / 2;
    return folded * folded;
}

} // namespace

void error_count::add(bit_reader& sent, bit_reader& received, sample soft, int qam)
{
    const unsigned width = qam_bits(qam);
    const std::uint32_t label = sent.take(width);
    const sample error = soft - qam_points(qam)[label];
    const double period = 2.0 * qam_side(qam);
    ++symbols;
    bits += width;
    bit_errors += __builtin_popcount(label ^ received.take(width));
    squared_error += folded_square(error.real(), period) + folded_square(error.imag(), period);
}

double energy(const sample* values, std::size_t count)
{
    return std::accumulate(values, values + count, 0.0, [](double total, precise value) {
        return total + value.real() * value.real() + value.imag() * value.imag();
    });
}

} // namespace thpofdma::kernels
