#include "kernels/link/reports/channel_codec.h"

#include "kernels/link/reports/delay_basis.h"
#include "kernels/link/sample_loops.h"
#include "kernels/modem/bits.h"

#include <numeric>
#include <utility>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t longest_piece = 256; // subcarriers, which bounds the work for each
constexpr std::size_t prefix_size = 6;     // the step and the delay
constexpr double delay_unit = 2 * M_PI / 65536;

// At twice the noise a degree holds as much channel as noise. Noise alone rarely reaches this.
constexpr double least_power = 2.5;
constexpr double finest_step = 0.5, coarsest_step = 1.5; // of the noise's rms
constexpr float largest_value = 32767;                   // in steps
constexpr unsigned parameter_bits = 4;

// Calls `visit(first, count)` for each piece of the band, which has a basis of its own.
template <typename Visit>
void each_piece(const frame_format& format, Visit visit)
{
    const std::size_t size = format.n_subcarriers;
    const std::size_t pieces = (size + longest_piece - 1) / longest_piece;
    for (std::size_t i = 0; i < pieces; ++i) {
        visit(i * size / pieces, (i + 1) * size / pieces - i * size / pieces);
    }
}

// exp(j slope bin) on each subcarrier
std::vector<precise> ramp(const frame_format& format, double slope)
{
    std::vector<precise> turns(format.n_subcarriers, std::polar(1.0, slope * format.bins[0]));
    const precise step = std::polar(1.0, slope);
    for (std::size_t n = 1; n < turns.size(); ++n) {
        turns[n] = turns[n - 1];
        for (int bin = format.bins[n - 1]; bin < format.bins[n]; ++bin) {
            turns[n] *= step;
        }
    }
    return turns;
}

std::int16_t mean_delay(const std::vector<sample>& channel, std::size_t pairs)
{
    precise sum;
    for (std::size_t i = pairs; i < channel.size(); ++i) {
        sum += precise(channel[i - pairs]) * std::conj(precise(channel[i]));
    }
    return static_cast<std::int16_t>(std::lround(std::arg(sum) / delay_unit));
}

// The coefficients (pairs, N) of the channel times `turns`.
std::vector<sample> analyse(const std::vector<sample>& channel,
                            const std::vector<precise>& turns,
                            const frame_format& format)
{
    const std::size_t pairs = format.n_rx * format.n_tx;
    std::vector<sample> coefficients(channel.size());
    each_piece(format, [&](std::size_t first, std::size_t count) {
        const delay_basis& basis = delay_basis::over(&format.bins[first], count);
        for (std::size_t n = first; n < first + count; ++n) {
            for (std::size_t pair = 0; pair < pairs; ++pair) {
                add_scaled(basis.share(n - first), channel[n * pairs + pair] * sample(turns[n]),
                           &coefficients[pair * format.n_subcarriers + first], count);
            }
        }
    });
    return coefficients;
}

struct quantiser {
    double noise;
    double least_power; // of a degree that is sent
    double step;
};

// Rounding adds step^2 / 6 to each degree that is sent. It may give back half of the noise that
// went with the others, so a rough channel gets finer steps.
quantiser choose_quantiser(std::vector<double> powers, channel_error error, double peak)
{
    std::sort(powers.begin(), powers.end());
    const double noise = std::max(error.least, std::min(error.most, powers[powers.size() / 2]));
    const double least = std::min(least_power * noise, powers.back());
    const auto first_sent = std::lower_bound(powers.begin(), powers.end(), least);
    const double saved =
        std::accumulate(powers.begin(), first_sent, 0.0,
                        [noise](double sum, double power) { return sum + 2 * noise - power; });
    const double variance = 3 * saved / static_cast<double>(powers.end() - first_sent);
    const double step = std::sqrt(std::clamp(variance, finest_step * finest_step * noise,
                                             coarsest_step * coarsest_step * noise));
    return {noise, least, std::clamp(step, peak / largest_value, peak)};
}

class rice_writer
{
public:
    explicit rice_writer(std::uint8_t* out) : d_next(out) {}

    void put(std::uint32_t value, unsigned bits) { d_next = d_packer.put(value, bits, d_next); }

    /// value / 2^parameter in zeros, a one, and the remainder.
    void put_rice(std::uint32_t value, unsigned parameter)
    {
        for (std::uint32_t zeros = value >> parameter; zeros > 0; --zeros) {
            put(0, 1);
        }
        put(1U << parameter | value % (1U << parameter), parameter + 1);
    }

    std::uint8_t* finish() { return d_packer.put(0, 7, d_next); }

private:
    bit_packer d_packer;
    std::uint8_t* d_next;
};

// Past the end, which reads as zeros, the value is meaningless.
std::uint64_t take_rice(bit_reader& reader, unsigned parameter, std::size_t end)
{
    std::uint64_t zeros = 0;
    while (reader.take(1) == 0 && reader.position() <= end) {
        ++zeros;
    }
    return zeros << parameter | (parameter > 0 ? reader.take(parameter) : 0);
}

// 0, -1, 1, -2 and so on become 0, 1, 2, 3.
std::uint32_t interleave_sign(float value)
{
    const long whole = std::lround(value);
    return static_cast<std::uint32_t>(whole < 0 ? -2 * whole - 1 : 2 * whole);
}

float restore_sign(std::uint64_t code)
{
    const std::uint64_t size = (code + 1) / 2;
    return static_cast<float>(size) * (code % 2 == 0 ? 1.0F : -1.0F);
}

void put_degree(const std::vector<std::uint32_t>& values, rice_writer& writer)
{
    const auto length = [&values](unsigned parameter) {
        return std::accumulate(values.begin(), values.end(), values.size() * parameter,
                               [parameter](std::size_t sum, std::uint32_t value) {
                                   return sum + (value >> parameter);
                               });
    };
    unsigned parameter = 0; // the length is convex in it
    while (parameter + 1 < 1U << parameter_bits && length(parameter + 1) < length(parameter)) {
        ++parameter;
    }
    writer.put(parameter, parameter_bits);
    for (const std::uint32_t value : values) {
        writer.put_rice(value, parameter);
    }
}

// Degrees that are sent mostly follow each other, so the gaps are in Elias's gamma code.
void put_gap(std::size_t gap, rice_writer& writer)
{
    const auto value = static_cast<std::uint32_t>(gap + 1);
    writer.put(value, 2 * (31 - static_cast<unsigned>(__builtin_clz(value))) + 1);
}

struct sent_degree {
    const sample* function;
    std::size_t first, count; // its piece's subcarriers
};

std::size_t take_gap(bit_reader& reader, std::size_t end)
{
    const std::uint64_t bits = take_rice(reader, 0, end);
    if (bits == 0 || (1U << std::min<std::uint64_t>(bits, 16)) > 2 * longest_piece) {
        return bits == 0 ? 0 : 2 * longest_piece;
    }
    return (1U << bits) + reader.take(static_cast<unsigned>(bits)) - 1;
}

} // namespace

// A value takes at most 17 bits. A degree's parameter, and its share of the gaps, take under 8.
std::size_t max_compressed_size(const frame_format& format)
{
    return prefix_size + format.n_subcarriers * (34 * format.n_rx * format.n_tx + 8) / 8 + 2;
}

void compress_channel(const std::vector<sample>& channel,
                      channel_error error,
                      const frame_format& format,
                      bytes& out)
{
    const std::size_t size = format.n_subcarriers;
    const std::size_t pairs = format.n_rx * format.n_tx;
    const std::int16_t delay = mean_delay(channel, pairs);
    std::vector<sample> coefficients = analyse(channel, ramp(format, delay * delay_unit), format);
    if (!all_finite(coefficients)) { // the report is then refused, for a channel of zero
        coefficients.assign(coefficients.size(), 0);
    }
    std::vector<double> powers(size);
    float peak = 1e-30F;
    for (const sample* next = coefficients.data(); next != &coefficients.back() + 1;) {
        for (double& power : powers) {
            power += std::norm(precise(*next)) / static_cast<double>(pairs);
            peak = std::max({peak, std::abs(next->real()), std::abs(next->imag())});
            ++next;
        }
    }
    const quantiser chosen = choose_quantiser(powers, error, peak);
    const auto step = static_cast<float>(chosen.step);

    const std::size_t start = out.size();
    out.resize(start + max_compressed_size(format));
    store(&out[start], step);
    store(&out[start + sizeof step], delay);
    rice_writer writer(&out[start + prefix_size]);
    std::vector<std::uint32_t> values(2 * pairs);
    each_piece(format, [&](std::size_t first, std::size_t count) {
        std::size_t gap = 0;
        for (std::size_t degree = first; degree < first + count; ++degree) {
            if (powers[degree] < chosen.least_power) {
                ++gap;
                continue;
            }
            // Wiener's factor. The strongest degree is sent however weak, and must not vanish.
            const auto share = static_cast<float>(
                powers[degree] > chosen.least_power ? 1 - chosen.noise / powers[degree] : 1);
            for (std::size_t pair = 0; pair < pairs; ++pair) {
                const sample steps = share * coefficients[pair * size + degree] / step;
                values[2 * pair] = interleave_sign(steps.real());
                values[2 * pair + 1] = interleave_sign(steps.imag());
            }
            put_gap(std::exchange(gap, 0), writer);
            put_degree(values, writer);
        }
        put_gap(gap, writer);
    });
    out.resize(static_cast<std::size_t>(writer.finish() - out.data()));
}

bool expand_channel(const std::uint8_t* data,
                    std::size_t size,
                    const frame_format& format,
                    std::vector<sample>& channel)
{
    if (size < prefix_size) {
        return false;
    }
    const std::size_t pairs = format.n_rx * format.n_tx;
    const std::size_t end = 8 * size;
    bit_reader reader(data, size, 8 * prefix_size);
    std::vector<sent_degree> degrees;
    std::vector<sample> coefficients; // (degrees, pairs)
    bool sound = true;
    each_piece(format, [&](std::size_t first, std::size_t count) {
        const delay_basis& basis = delay_basis::over(&format.bins[first], count);
        std::size_t degree = take_gap(reader, end);
        for (; degree < count && reader.position() <= end; degree += 1 + take_gap(reader, end)) {
            degrees.push_back({basis.function(degree), first, count});
            const unsigned parameter = reader.take(parameter_bits);
            for (std::size_t pair = 0; pair < pairs; ++pair) {
                const float real = restore_sign(take_rice(reader, parameter, end));
                coefficients.emplace_back(real, restore_sign(take_rice(reader, parameter, end)));
            }
        }
        sound &= degree == count;
    });
    if (!sound || (reader.position() + 7) / 8 != size) { // before the dearer part
        return false;
    }
    std::vector<sample> by_pair(pairs * format.n_subcarriers);
    const sample* next = coefficients.data();
    for (const auto& [function, first, count] : degrees) {
        for (std::size_t pair = 0; pair < pairs; ++pair) {
            add_scaled(function, *next++, &by_pair[pair * format.n_subcarriers + first], count);
        }
    }
    const double step = load<float>(data);
    const auto turns = ramp(format, -load<std::int16_t>(data + sizeof(float)) * delay_unit);
    channel.resize(by_pair.size());
    for (std::size_t n = 0; n < format.n_subcarriers; ++n) {
        const sample factor(step * turns[n]);
        for (std::size_t pair = 0; pair < pairs; ++pair) {
            channel[n * pairs + pair] = by_pair[pair * format.n_subcarriers + n] * factor;
        }
    }
    return true;
}

} // namespace thpofdma::kernels
