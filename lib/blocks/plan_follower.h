#pragma once

#include "blocks/plan_message.h"

#include <gnuradio/logger.h>

namespace gr::thpofdma
{

/// Keeps a block in step with the "plan" tags on its input.
class plan_follower
{
public:
    /// Given the plan tags on `count` items from offset `first`, hands the first item's plan to
    /// `adopt`, which may throw std::invalid_argument. Returns how many of the items fall under
    /// one plan, or 0, with the reason logged, if the first has none that fits.
    template <typename Adopt>
    std::size_t follow(const std::vector<tag_t>& tags,
                       std::uint64_t first,
                       std::size_t count,
                       logger& log,
                       Adopt adopt)
    {
        const auto [opening, length] = first_span(tags, first, count);
        try {
            if (opening && *opening != d_current) {
                adopt(read_plan(*opening));
                d_current = *opening;
            }
        } catch (const std::invalid_argument& error) {
            log.error("stopping: {}", error.what());
            return 0;
        }
        if (!d_current) {
            log.error("stopping: the first symbol has no \"plan\" tag; feed this block from an "
                      "OFDMA mapper, through blocks that pass tags");
            return 0;
        }
        return length;
    }

private:
    pmt::pmt_t d_current;
};

} // namespace gr::thpofdma
