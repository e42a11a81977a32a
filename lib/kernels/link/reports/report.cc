#include "kernels/link/reports/report.h"

#include "kernels/link/sample_loops.h"
#include "kernels/require.h"

#include <algorithm>
#include <cmath>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t version_at = 4, subcarriers_at = 6, rx_at = 8, tx_at = 9, user_at = 10;
constexpr std::size_t frame_at = 12, noise_at = 16, rest_at = 20;

// Within the rest. A compact report goes on from the feedback.
constexpr std::size_t feedback_size = 24, blocks_ok_at = 24, bad_headers_at = 28, length_at = 32;
static_assert(sizeof(report::feedback) == feedback_size);

constexpr std::size_t largest_foreign = 1U << 20U; // bytes that are worth a CRC for a warning

template <typename Field>
void append(bytes& out, const Field& value)
{
    out.resize(out.size() + sizeof value);
    store(&out[out.size() - sizeof value], value);
}

// The bytes that every report of a link starts with.
std::array<std::uint8_t, user_at> signature(const frame_format& format)
{
    std::array<std::uint8_t, user_at> start = {'T', 'H', 'P', 'R'};
    store(&start[version_at], static_cast<std::uint16_t>(format.version.number));
    store(&start[subcarriers_at], static_cast<std::uint16_t>(format.n_subcarriers));
    start[rx_at] = static_cast<std::uint8_t>(format.n_rx);
    start[tx_at] = static_cast<std::uint8_t>(format.n_tx);
    return start;
}

std::size_t bare_size(const frame_format& format)
{
    return format.n_subcarriers * format.n_rx * format.n_tx * sizeof(sample);
}

void append_bare(const report& from, const frame_format& format, bytes& out)
{
    const auto* first = reinterpret_cast<const std::uint8_t*>(from.channel.data());
    out.insert(out.end(), first, first + bare_size(format));
}

bool parse_bare(const std::uint8_t* data,
                std::size_t size,
                const frame_format& format,
                report& into)
{
    if (size != bare_size(format)) {
        return false;
    }
    into.channel.resize(size / sizeof(sample));
    std::memcpy(reinterpret_cast<float*>(into.channel.data()), data, size);
    return true;
}

std::size_t size_with_feedback(const frame_format& format)
{
    return feedback_size + bare_size(format);
}

void append_with_feedback(const report& from, const frame_format& format, bytes& out)
{
    append(out, from.quality);
    append_bare(from, format, out);
}

bool parse_with_feedback(const std::uint8_t* data,
                         std::size_t size,
                         const frame_format& format,
                         report& into)
{
    if (size < feedback_size) {
        return false;
    }
    into.quality = load<report::feedback>(data);
    return parse_bare(data + feedback_size, size - feedback_size, format, into);
}

std::size_t max_compact_size(const frame_format& format)
{
    return length_at + 1 + report::max_acknowledgement + max_compressed_size(format);
}

void append_compact(const report& from, const frame_format& format, bytes& out)
{
    require(from.acknowledgement.size() <= report::max_acknowledgement,
            "a report's acknowledgement has at most 255 bytes");
    append(out, from.quality);
    append(out, from.blocks_ok);
    append(out, from.bad_headers);
    append(out, static_cast<std::uint8_t>(from.acknowledgement.size()));
    out.insert(out.end(), from.acknowledgement.begin(), from.acknowledgement.end());
    compress_channel(from.channel, from.error, format, out);
}

bool parse_compact(const std::uint8_t* data,
                   std::size_t size,
                   const frame_format& format,
                   report& into)
{
    if (size <= length_at || size <= length_at + data[length_at]) {
        return false;
    }
    const std::size_t channel_at = length_at + 1 + data[length_at];
    into.quality = load<report::feedback>(data);
    into.blocks_ok = load<std::uint32_t>(data + blocks_ok_at);
    into.bad_headers = load<std::uint32_t>(data + bad_headers_at);
    into.acknowledgement.assign(data + length_at + 1, data + channel_at);
    return expand_channel(data + channel_at, size - channel_at, format, into.channel);
}

} // namespace

const report_layout bare_report = {bare_size, append_bare, parse_bare, false, false};
const report_layout feedback_report = {size_with_feedback, append_with_feedback,
                                       parse_with_feedback, true, false};
const report_layout compact_report = {max_compact_size, append_compact, parse_compact, true, true};

void write_report(const report& from, const frame_format& format, bytes& out)
{
    out.clear();
    append(out, signature(format));
    append(out, static_cast<std::uint16_t>(from.user));
    append(out, from.frame);
    append(out, from.noise_power);
    format.version.report->append(from, format, out);
    out.resize(out.size() + crc_size);
    seal(out);
}

bool parse_report(const std::uint8_t* data,
                  std::size_t size,
                  const frame_format& format,
                  report& into)
{
    const report_layout& layout = *format.version.report;
    const auto start = signature(format);
    if (size < rest_at + crc_size || size > rest_at + layout.max_size(format) + crc_size ||
        !std::equal(start.begin(), start.end(), data) || !is_sealed(data, size)) {
        return false;
    }
    into = {};
    into.user = load<std::uint16_t>(data + user_at);
    into.frame = load<std::uint32_t>(data + frame_at);
    into.noise_power = load<float>(data + noise_at);
    if (!layout.parse(data + rest_at, size - rest_at - crc_size, format, into)) {
        return false;
    }
    const double energy =
        inner_product(into.channel.data(), into.channel.data(), into.channel.size());
    const auto is_size = [](double value) { return std::isfinite(value) && value >= 0; };
    return into.user < format.n_users && is_size(into.noise_power) && into.noise_power > 0 &&
           is_size(energy) && energy > 0 && is_size(into.quality.distortion) &&
           is_size(into.quality.mse);
}

std::string foreign_report(const std::uint8_t* data, std::size_t size, const frame_format& format)
{
    const auto start = signature(format);
    if (size < rest_at || size > largest_foreign ||
        !std::equal(data, data + version_at, start.begin())) {
        return {};
    }
    std::string differences;
    const auto compare = [&differences](const char* name, std::size_t theirs, std::size_t ours) {
        if (theirs != ours) {
            differences += (differences.empty() ? "" : "; ") + (name + std::to_string(theirs)) +
                           ", not " + std::to_string(ours);
        }
    };
    compare("version ", load<std::uint16_t>(data + version_at), format.version.number);
    compare("n_subcarriers ", load<std::uint16_t>(data + subcarriers_at), format.n_subcarriers);
    compare("n_rx ", data[rx_at], format.n_rx);
    compare("n_tx ", data[tx_at], format.n_tx);
    const std::size_t least_users = load<std::uint16_t>(data + user_at) + std::size_t{1};
    compare("n_users at least ", std::max(least_users, format.n_users), format.n_users);
    return differences.empty() || !is_sealed(data, size) ? std::string() : differences;
}

} // namespace thpofdma::kernels
