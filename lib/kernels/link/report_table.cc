#include "kernels/link/report_table.h"

#include "kernels/require.h"

namespace thpofdma::kernels
{
namespace
{

// A report may overtake the news that its frame was sent.
constexpr std::int32_t max_lead = 4;

// Frame numbers wrap.
std::int32_t frames_from(std::uint32_t earlier, std::uint32_t later)
{
    return static_cast<std::int32_t>(later - earlier);
}

} // namespace

report_table::report_table(const frame_format& format, std::size_t max_age)
    : d_format(format),
      d_max_age(static_cast<std::int32_t>(require_range("max_report_age", max_age, 1, 1000000))),
      d_reports(format.n_users)
{
}

report_table::verdict report_table::submit(const std::uint8_t* data, std::size_t size)
{
    if (!parse_report(data, size, d_format, d_incoming)) {
        return verdict::malformed;
    }
    if (!is_fresh(d_incoming)) {
        return verdict::late;
    }
    std::optional<report>& held = d_reports[d_incoming.user];
    if (held && frames_from(held->frame, d_incoming.frame) <= 0) {
        return held->frame == d_incoming.frame ? verdict::repeated : verdict::late;
    }
    held = d_incoming;
    return verdict::accepted;
}

bool report_table::advance(std::uint32_t frame)
{
    d_frame = frame;
    bool expired = false;
    for (std::optional<report>& held : d_reports) {
        if (held && !is_fresh(*held)) {
            held.reset();
            expired = true;
        }
    }
    return expired;
}

bool report_table::in_step() const
{
    const report* previous = nullptr;
    for (const std::optional<report>& held : d_reports) {
        if (held) {
            if (previous != nullptr && previous->frame != held->frame) {
                return false;
            }
            previous = &*held;
        }
    }
    return true;
}

bool report_table::is_fresh(const report& candidate) const
{
    const std::int32_t age = frames_from(candidate.frame, d_frame);
    return -max_lead <= age && age <= d_max_age;
}

} // namespace thpofdma::kernels
