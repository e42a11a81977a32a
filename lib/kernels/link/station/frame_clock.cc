#include "kernels/link/station/frame_clock.h"

#include "kernels/link/format/header.h"

#include <algorithm>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t logged_plans = 256; // for reports of their MSE to be compared with

} // namespace

frame_clock::frame_clock(const frame_format& format,
                         std::size_t max_age,
                         bool real_time,
                         std::uint64_t first_frame)
    : d_table(format, max_age), d_real_time(real_time),
      d_counts_blocks(format.version.header->has_code_rates)
{
    d_count.frames = first_frame;
    d_table.advance(static_cast<std::uint32_t>(first_frame));
}

const report* frame_clock::submit(const std::uint8_t* data, std::size_t size)
{
    const auto verdict = d_table.submit(data, size);
    ++d_count.reports.at(static_cast<std::size_t>(verdict));
    if (verdict != report_table::verdict::accepted) {
        return nullptr;
    }
    d_heard = true;
    // Between frames it would come too late for this one, and be out of date for the next.
    if (!d_real_time && d_on_air && d_table.is_complete()) {
        ask_for_plan();
    }
    return &d_table.accepted();
}

bool frame_clock::awaits_plan()
{
    const bool waits = !d_real_time && d_count.frames > d_last_frame;
    if (waits && !d_taken) {
        ask_for_plan();
    }
    return waits;
}

std::vector<std::size_t> frame_clock::begin_frame()
{
    const std::uint64_t frame = d_count.frames++;
    d_on_air = true;
    d_count.plans_late += frame > d_last_frame ? 1 : 0;
    if (!d_plans.empty() && d_plans.front().first == frame) {
        d_count.plan_frame = frame;
    }
    std::vector<std::size_t> departed = d_table.advance(static_cast<std::uint32_t>(frame));
    // The planner has work even in silence: it predicts, and calls the absent.
    const bool silent = !std::exchange(d_heard, false);
    if (d_real_time || silent || !departed.empty() || d_table.has_news()) {
        ask_for_plan();
    }
    return departed;
}

void frame_clock::ask_for_plan() { d_call |= !std::exchange(d_due, true); }

frame_clock::news frame_clock::take()
{
    d_due = false;
    d_taken = true;
    news now{d_count.frames, d_table.present(), {}};
    for (report& heard : d_table.take()) {
        const std::int64_t frame = unwrapped(heard.frame);
        const std::int64_t mse_frame = unwrapped(heard.quality.mse_frame);
        const double planned = mse_planned(heard.user, mse_frame);
        const auto [arrived, lost] =
            d_counts_blocks ? std::pair(heard.blocks_ok, heard.quality.blocks_failed)
                            : std::pair(heard.quality.packets_ok, heard.quality.packets_lost);
        now.reports.push_back({std::move(heard), frame, mse_frame, planned, arrived, lost});
    }
    return now;
}

void frame_clock::answer(std::uint64_t last_frame)
{
    d_last_frame = last_frame;
    d_taken = false;
}

void frame_clock::note_plan(std::vector<double> mse)
{
    d_plans.emplace_front(d_count.frames, std::move(mse));
    d_plans.resize(std::min(d_plans.size(), logged_plans));
}

std::int64_t frame_clock::unwrapped(std::uint32_t frame) const
{
    const auto now = static_cast<std::uint32_t>(d_count.frames);
    return static_cast<std::int64_t>(d_count.frames) + static_cast<std::int32_t>(frame - now);
}

frame_clock::counters frame_clock::count() const
{
    counters now = d_count;
    now.planning = d_due || d_taken;
    return now;
}

double frame_clock::mse_planned(std::size_t user, std::int64_t frame) const
{
    const auto found = std::find_if(d_plans.begin(), d_plans.end(), [frame](const auto& plan) {
        return static_cast<std::int64_t>(plan.first) <= frame;
    });
    return found == d_plans.end() ? 0 : found->second.at(user);
}

} // namespace thpofdma::kernels
