#pragma once

#include "kernels/link/format/frame_format.h"
#include "kernels/link/traffic/byte_queue.h"

#include <gnuradio/sync_block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Reads one user's packets and channel from the frames of frame_sync.
 *
 * It shares the kernel of mt_receiver, since that block needs the plan's filter, and a terminal
 * must learn its own as the frame goes on.
 *
 * Input: one item for each OFDM symbol, complex (n_rx, carriers).
 * Symbols count from each tag "frame" on.
 *
 * Messages out: "packets" and "reports" are byte PDUs; "stats" is statistics() after each frame;
 * "symbols" is a complex PDU of each frame's folded symbols, (streams, data_symbols).
 */
class THPOFDMA_API frame_receiver : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<frame_receiver>;

    //! \param report_interval Frames from one channel report to the next.
    //! \param stream If not null, it gets the packets' bytes too.
    static sptr make(const ::thpofdma::kernels::frame_format& format,
                     int user,
                     int report_interval,
                     std::shared_ptr<::thpofdma::kernels::byte_queue> stream);

    //! A dictionary, whose keys are in docs/link.md.
    virtual pmt::pmt_t statistics() const = 0;

    //! Once the flowgraph has ended: the packets that waited for one that never came.
    virtual std::vector<::thpofdma::kernels::bytes> give_up() = 0;
};

} // namespace gr::thpofdma
