#include "kernels/link/sync/frame_finder.h"

#include "kernels/link/sample_loops.h"

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t preamble = frame_format::preamble_signs.size();

// The input was written by another thread. Fetching the next symbol during an FFT hides the wait.
void prefetch(const sample* samples, std::size_t count)
{
    constexpr std::size_t cache_line = 64 / sizeof(sample);
    for (std::size_t i = 0; i < count; i += cache_line) {
        __builtin_prefetch(samples + i);
    }
}

} // namespace

frame_finder::frame_finder(const frame_format& format, const fourier& transform)
    : d_format(format), d_search(format), d_aligner(format, transform), d_transform(transform),
      d_carriers(format.carriers()), d_length(static_cast<std::int64_t>(format.symbol_len)),
      d_overlap(d_length * static_cast<std::int64_t>(preamble + format.sounding_symbols + 1)),
      d_window(format.n_rx, 4 * d_search.reach()), d_ramp(format.fft_len)
{
}

std::size_t frame_finder::needed() const
{
    const auto reach = d_symbols_left > 0 ? d_length : static_cast<std::int64_t>(d_search.reach());
    return static_cast<std::size_t>(std::max<std::int64_t>(d_position + reach - d_window.end(), 0));
}

frame_finder::progress frame_finder::step(const void* const* inputs,
                                          std::size_t offset,
                                          std::size_t available,
                                          sample* symbol)
{
    const frame_format& f = d_format;
    // A whole symbol that will not be searched again need not pass through the window.
    const bool direct = d_window.end() == d_position && available >= f.symbol_len &&
                        static_cast<std::int64_t>(d_symbols_left) * d_length > 2 * d_overlap;
    if (!direct && is_starved()) {
        return {
            d_window.append(inputs, offset, std::min(available, needed()), d_position - d_overlap),
            {}};
    }
    if (d_symbols_left == 0) {
        return {0, search()};
    }
    for (std::size_t r = 0; r < f.n_rx; ++r) {
        const sample* samples =
            direct ? static_cast<const sample*>(inputs[r]) + offset : d_window.at(r, d_position);
        copy_sane(samples + f.cp_len, d_transform.in, f.fft_len);
        if (direct && available >= 2 * f.symbol_len) {
            prefetch(samples + f.symbol_len + f.cp_len, f.fft_len);
        }
        multiply(d_transform.in, d_ramp.data(), sample(d_phasor), d_transform.in, f.fft_len);
        d_transform.run();
        d_carriers.from_bins(d_transform.out, symbol + r * f.n_carriers);
    }
    if (direct) {
        d_window.skip(f.symbol_len);
    }
    d_phasor *= d_advance;
    d_position += d_length;
    if (--d_symbols_left == 0) {
        // Lost samples bring the next frame early, and a start found late must not hide it.
        d_position -= d_overlap;
    }
    return {direct ? f.symbol_len : 0,
            {},
            true,
            d_symbols_left == 1 || d_symbols_left == f.body_symbols() + 1};
}

std::optional<frame_finder::found> frame_finder::search()
{
    const auto rough = d_search.step(d_window, d_position);
    if (!rough) {
        return std::nullopt;
    }
    const auto [start, turn] = d_aligner.refine(d_window, *rough);
    d_position = start + d_length * static_cast<std::int64_t>(preamble);
    d_symbols_left = d_format.frame_symbols() - preamble;
    fill_ramp(d_ramp, turn / static_cast<double>(d_length));
    d_phasor = 1;
    d_advance = std::polar(1.0, -turn);
    return found{start, d_format.in_spacings(turn)};
}

} // namespace thpofdma::kernels
