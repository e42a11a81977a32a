#pragma once

#include "kernels/link/traffic/outbox.h"

#include <gnuradio/block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Puts packets into an outbox.
 *
 * Message inputs "user0", "user1" and so on take byte PDUs. It has no streams.
 */
class THPOFDMA_API packet_intake : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_intake>;

    static sptr make(const std::shared_ptr<::thpofdma::kernels::outbox>& queues);

    //! A block without streams ends with the first of its producers, so that the rest go unheard.
    //! This one waits for `leader`, which must have a message port connected to "leader".
    virtual void end_with(const block_sptr& leader) = 0;
};

} // namespace gr::thpofdma
