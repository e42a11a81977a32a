#pragma once

#include "kernels/link/report.h"

#include <optional>

namespace thpofdma::kernels
{

/// The newest report of each user, for as long as it is fresh.
class report_table
{
public:
    enum class verdict : std::uint8_t { accepted, malformed, late, repeated };

    report_table(const frame_format& format, std::size_t max_age);

    verdict submit(const std::uint8_t* data, std::size_t size);

    /// Moves to the frame now being sent. True if that made a report too old.
    bool advance(std::uint32_t frame);

    /// Whether every user in the table has reported the same frame, so that none is awaited.
    bool in_step() const;

    const std::vector<std::optional<report>>& reports() const { return d_reports; }

private:
    bool is_fresh(const report& candidate) const;

    frame_format d_format;
    std::int32_t d_max_age;
    std::uint32_t d_frame = 0;
    report d_incoming;
    std::vector<std::optional<report>> d_reports;
};

} // namespace thpofdma::kernels
