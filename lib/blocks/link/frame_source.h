#pragma once

#include "blocks/link/settings.h"
#include <gnuradio/sync_block.h>

namespace gr::thpofdma
{

/*!
 * \brief Queues, codes and maps the packets of every user, frame after frame, without end.
 *
 * Output: one item for each data symbol, complex (n_tx, n_subcarriers), for thp_precoder. A user
 * that has no packets is sent scrambled padding.
 *
 * Messages in: "user0", "user1" and so on take byte PDUs; "plan" is set_plan().
 * Messages out: "frame" gives the number of each frame as it begins.
 * Tags: "plan", on the first symbol of the frame in which a plan takes effect.
 */
class THPOFDMA_API frame_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<frame_source>;

    struct counters {
        std::uint64_t frames;
        std::uint64_t plan_frame; //!< in which the present plan took effect
        std::vector<std::uint64_t> packets_sent;
        std::vector<std::uint64_t> packets_waiting;
        std::vector<std::uint64_t> packets_dropped;
    };

    /*!
     * \param plan The first plan, as for set_plan().
     * \param queue_len Packets that may wait for each user.
     */
    static sptr make(const link_settings& settings, const pmt::pmt_t& plan, int queue_len);

    //! From the next frame on. Besides a plan's keys it needs those in docs/link-formats.md.
    virtual void set_plan(const pmt::pmt_t& plan) = 0;

    //! False if the packet was dropped: the queue is full, or it is not 1 to 16384 bytes.
    virtual bool send(int user, const pmt::pmt_t& packet) = 0;

    //! Pauses after this many data symbols in all, so that a simulation can set the pace.
    virtual void hold_at(std::uint64_t symbols) = 0;

    virtual counters count() const = 0;
};

} // namespace gr::thpofdma
