#pragma once

#include "blocks/link/settings.h"
#include <gnuradio/block.h>

namespace gr::thpofdma
{

/*!
 * \brief Checks channel reports, and keeps the newest of each user while it is fresh.
 *
 * Messages in: "reports" is submit() and "frame" is advance().
 * Messages out: "changed", once every user has reported a frame, and otherwise when a frame
 * begins with news unannounced. It is not sent again until take() has been called.
 */
class THPOFDMA_API report_collector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<report_collector>;

    struct snapshot {
        std::vector<int> users;
        std::vector<float> noise_power;
        std::vector<gr_complex> channels; //!< (users, n_subcarriers, n_rx, n_tx)
    };

    struct counters {
        std::uint64_t accepted;
        std::uint64_t malformed;
        std::uint64_t late;
        std::uint64_t repeated;
    };

    //! \param max_age How many frames a report stays fresh, from the frame that it measured.
    static sptr make(const link_settings& settings, int max_age);

    //! Any message is safe. What is not a fresh report of this link is counted and dropped.
    virtual void submit(const pmt::pmt_t& report) = 0;
    virtual void advance(std::uint32_t frame) = 0;
    virtual snapshot take() = 0;
    virtual counters count() const = 0;
};

} // namespace gr::thpofdma
