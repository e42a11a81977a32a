#pragma once

#include "kernels/link/reports/report_table.h"

#include <utility>

namespace thpofdma::kernels
{

/// Numbers the frames, and says when a plan is due and whether a frame must wait for one.
///
/// A plan is due once all reports are in, so that it rests on the newest, or else when a frame
/// begins. In real time it is due only as each frame begins, which gives the planner a whole frame,
/// and no frame waits. One plan at most is under way.
class frame_clock
{
public:
    static constexpr std::uint64_t for_ever = UINT64_MAX;

    /// A report, with its frame on this clock, which does not wrap.
    struct entry {
        report heard;
        std::int64_t frame;
        std::int64_t mse_frame;
        double mse_planned;          // in that frame, or 0 if that is not known
        std::uint32_t arrived, lost; // totals: of code blocks where each has a CRC, or of packets
    };

    struct news {
        std::uint64_t frame;      // the next to begin
        std::vector<int> present; // users with a fresh report
        std::vector<entry> reports;
    };

    struct counters {
        std::uint64_t frames = 0;
        std::uint64_t plan_frame = 0; // in which the present plan took effect
        std::uint64_t plans_late = 0; // frames that began without the plan that they needed
        bool planning = false;        // a plan is due or being made
        std::array<std::uint64_t, 4> reports{}; // by report_table's verdict
    };

    /// \param max_age How many frames a report stays fresh, from the frame that it measured.
    frame_clock(const frame_format& format,
                std::size_t max_age,
                bool real_time,
                std::uint64_t first_frame);

    /// The report if it was accepted, until the next call; otherwise null.
    const report* submit(const std::uint8_t* data, std::size_t size);

    /// Whether the next frame must wait, because the plan has run out.
    bool awaits_plan();

    /// Goes on with the old plan.
    void give_up() { d_last_frame = for_ever; }

    /// Returns the users whose last report has just become too old.
    std::vector<std::size_t> begin_frame();
    void end_frame() { d_on_air = false; }

    /// Has a plan made, whatever the reports.
    void ask_for_plan();

    /// True once each time that the planner must be called.
    bool claim_call() { return std::exchange(d_call, false); }

    news take();

    /// The planner's answer to take(): frames after `last_frame` need a newer plan.
    void answer(std::uint64_t last_frame);

    /// From the next frame on, there is a new plan that asks for this MSE for each user.
    void note_plan(std::vector<double> mse);

    /// A frame number of the air, on this clock.
    std::int64_t unwrapped(std::uint32_t frame) const;

    counters count() const;

private:
    double mse_planned(std::size_t user, std::int64_t frame) const;

    report_table d_table;
    bool d_real_time, d_counts_blocks;
    counters d_count;
    std::deque<std::pair<std::uint64_t, std::vector<double>>> d_plans; // first frame, and MSE
    std::uint64_t d_last_frame = for_ever;
    bool d_on_air = false;
    bool d_heard = false; // a report, during this frame
    bool d_due = false, d_call = false, d_taken = false;
};

} // namespace thpofdma::kernels
