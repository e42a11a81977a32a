#pragma once

#include "kernels/link/station/frame_clock.h"
#include "kernels/link/traffic/outbox.h"
#include "kernels/link/transmit/frame_writer.h"

#include <gnuradio/sync_block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Sends frames without end, filled from an outbox, under the newest plan.
 *
 * Outputs: one sample stream for each antenna, with I and Q limited to full scale, which is 1. A
 * frame's first sample has the tag "packet_len". A frame begins only once the last has entered
 * these buffers, which are short, so that no plan grows old in them.
 *
 * Message input "reports": any message is safe. What is not a fresh report is counted and dropped.
 * Message input "targets" is passed on to "new targets". The planner, which has only messages,
 * would end with the first of its senders.
 * Message output "due": asks the planner to take() the reports and answer with set_plan(), when
 * kernels::frame_clock says so.
 * Message output "symbols": each frame's QAM symbols, (data_symbols, n_tx, n_subcarriers), as a
 * complex PDU with the keys "frame" and "plan".
 */
class THPOFDMA_API frame_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<frame_source>;
    using clock = ::thpofdma::kernels::frame_clock;

    //! A plan, with what its message says besides. Lists have a value for every user.
    struct order {
        ::thpofdma::kernels::link_plan plan;
        std::string scheme;
        double power;
        std::vector<double> mse, noise_power;
    };

    //! It needs a plan before it starts.
    static sptr make(const ::thpofdma::kernels::frame_format& format,
                     std::shared_ptr<::thpofdma::kernels::outbox> outbox,
                     int max_report_age,
                     bool real_time,
                     std::uint64_t first_frame);

    virtual clock::news take() = 0;

    /*!
     * \param plan Null keeps the present one.
     * \param last_frame Frames after this one need a newer plan.
     * \return The first frame that is sent under it.
     */
    virtual std::uint64_t set_plan(std::shared_ptr<const order> plan, std::uint64_t last_frame) = 0;

    //! Has a plan made, whatever the reports.
    virtual void ask_for_plan() = 0;

    virtual clock::counters count() const = 0;

    //! The I and Q values that were beyond full scale.
    virtual std::uint64_t clipped() const = 0;
};

} // namespace gr::thpofdma
