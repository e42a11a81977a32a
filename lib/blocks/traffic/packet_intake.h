#pragma once

#include "kernels/link/traffic/outbox.h"

#include <gnuradio/block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Puts packets into an outbox.
 *
 * Message inputs "user0", "user1" and so on take byte PDUs. They go straight to the outbox, so no
 * thread is woken, and it does not matter that this block ends with the first of its senders.
 * Message input "leader" ignores what it gets, and is there to give it a sender that does end.
 */
class THPOFDMA_API packet_intake : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_intake>;

    static sptr make(const std::shared_ptr<::thpofdma::kernels::outbox>& queues);
};

} // namespace gr::thpofdma
