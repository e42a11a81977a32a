#pragma once

#include "kernels/link/reports/report.h"

#include <deque>
#include <optional>

namespace thpofdma::kernels
{

/// Checks reports, holds them until the planner takes them, and knows whose are still fresh.
class report_table
{
public:
    enum class verdict : std::uint8_t { accepted, malformed, late, repeated };

    /// \param max_age How many frames a report stays fresh, from the frame that it measured.
    report_table(const frame_format& format, std::size_t max_age);

    verdict submit(const std::uint8_t* data, std::size_t size);

    /// The report that submit() has just accepted.
    const report& accepted() const { return d_users[d_last_user].news.back(); }

    /// Moves to the frame now being sent. Returns the users whose last report that made too old.
    std::vector<std::size_t> advance(std::uint32_t frame);

    /// Whether any report waits to be taken.
    bool has_news() const;

    /// Whether no report is awaited: all users have news, or none owes one for the newest frame.
    bool is_complete() const;

    /// The users with a fresh report.
    std::vector<int> present() const;

    /// The reports that wait, by user and then by frame.
    std::vector<report> take();

private:
    struct entry {
        std::optional<std::uint32_t> frame; // of the last report, while it is fresh
        std::deque<report> news;
        std::uint32_t interval = 1; // between its last two reports
    };

    bool is_fresh(std::uint32_t frame) const;

    frame_format d_format;
    std::int32_t d_max_age;
    std::uint32_t d_frame = 0;
    std::size_t d_last_user = 0;
    std::vector<entry> d_users;
};

} // namespace thpofdma::kernels
