#include "kernels/link/sync/preamble_search.h"

#include <algorithm>

namespace thpofdma::kernels
{
namespace
{

constexpr auto signs = frame_format::preamble_signs;

// Both are correlation coefficients, and reach SNR / (1 + SNR) on a frame.
constexpr double preamble_threshold = 0.3;
constexpr double sounding_threshold = 0.25;

// Starts are tried this many symbols at a time, and the best is taken only from the first half.
// So neither a sidelobe nor a chance peak is confirmed on the sounding of a frame that follows it.
std::size_t batch(const frame_format& format)
{
    return 2 * (signs.size() + format.sounding_symbols + 2);
}

} // namespace

preamble_search::preamble_search(const frame_format& format)
    : d_format(format), d_products((batch(format) + signs.size()) * format.symbol_len + 1),
      d_energy(d_products.size())
{
}

std::size_t preamble_search::reach() const
{
    return (batch(d_format) + signs.size() + 1) * d_format.symbol_len;
}

std::optional<preamble_search::candidate> preamble_search::step(const sample_window& window,
                                                                std::int64_t& position)
{
    accumulate(window, position);
    const std::size_t starts = batch(d_format) * d_format.symbol_len;
    std::size_t best = starts;
    double best_score = preamble_threshold * preamble_threshold;
    for (std::size_t start = 0; start < starts;
         start += 1 + d_format.cp_len / 8) { // the peak is broad
        if (const double value = score(start); value > best_score) {
            best = start;
            best_score = value;
        }
    }
    if (best >= starts / 2) {
        position += static_cast<std::int64_t>(best == starts ? starts : starts / 2);
        return std::nullopt;
    }
    candidate found{position + static_cast<std::int64_t>(best), std::arg(correlation(best))};
    position = found.start + static_cast<std::int64_t>(d_format.symbol_len);
    return confirm(window, found) ? std::optional(found) : std::nullopt;
}

// The sums start afresh in each batch, so that a loud burst leaves no rounding error behind.
void preamble_search::accumulate(const sample_window& window, std::int64_t position)
{
    const std::size_t lag = d_format.symbol_len;
    const std::size_t count = d_energy.size() - 1;
    constexpr std::size_t tile = 256;
    precise products;
    double energy = 0;
    for (std::size_t first = 0; first < count; first += tile) {
        const std::size_t size = std::min(tile, count - first);
        std::array<float, tile> real{}, imaginary{}, power{};
        for (std::size_t r = 0; r < d_format.n_rx; ++r) {
            const sample* x = window.at(r, position) + first;
            for (std::size_t i = 0; i < size; ++i) {
                const sample& early = x[i];
                const sample& late = x[i + lag];
                real[i] += late.real() * early.real() + late.imag() * early.imag();
                imaginary[i] += late.imag() * early.real() - late.real() * early.imag();
                power[i] += early.real() * early.real() + early.imag() * early.imag();
            }
        }
        for (std::size_t i = 0; i < size; ++i) {
            d_products[first + i + 1] = products += precise(real[i], imaginary[i]);
            d_energy[first + i + 1] = energy += power[i];
        }
    }
}

precise preamble_search::correlation(std::size_t start) const
{
    const std::size_t lag = d_format.symbol_len;
    precise sum;
    for (std::size_t i = 0; i + 1 < signs.size(); ++i, start += lag) {
        sum += double{signs[i] * signs[i + 1]} * (d_products[start + lag] - d_products[start]);
    }
    return sum;
}

// The squared coefficient. Scaling by the loudest symbol keeps a signal's onset from scoring.
double preamble_search::score(std::size_t start) const
{
    const std::size_t lag = d_format.symbol_len;
    double loudest = 0;
    for (std::size_t i = 0; i < signs.size(); ++i) {
        loudest = std::max(loudest, d_energy[start + (i + 1) * lag] - d_energy[start + i * lag]);
    }
    const double most = loudest * static_cast<double>(signs.size() - 1);
    return most > 0 ? std::norm(correlation(start)) / (most * most) : 0;
}

// The sounding's second half repeats its first, which also measures the turn more finely.
bool preamble_search::confirm(const sample_window& window, candidate& found) const
{
    const frame_format& f = d_format;
    const std::size_t half = f.sounding_symbols / 2;
    const std::size_t lag = half * f.symbol_len;
    precise product;
    double energy = 0;
    for (std::size_t r = 0; r < f.n_rx; ++r) {
        const sample* x = window.at(r, found.start) + signs.size() * f.symbol_len;
        for (std::size_t i = f.cp_len; i < lag - f.cp_len; ++i) {
            product += x[i + lag] * std::conj(x[i]);
            energy += (std::norm(x[i]) + std::norm(x[i + lag])) / 2;
        }
    }
    const auto symbols = static_cast<double>(half);
    found.turn += std::arg(product * std::polar(1.0, -symbols * found.turn)) / symbols;
    return std::abs(product) > sounding_threshold * energy;
}

} // namespace thpofdma::kernels
