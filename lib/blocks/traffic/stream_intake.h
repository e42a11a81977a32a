#pragma once

#include "kernels/link/traffic/outbox.h"

#include <gnuradio/sync_block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Puts one user's byte stream into an outbox, as fast as that empties.
 *
 * Each user has its own, since GNU Radio ends a sink with the first of its inputs.
 *
 * Input: bytes. Those still in its buffer at a stop or a lock are kept. Tags are dropped.
 * Message input "leader": any output of `leader`, with which this block ends.
 */
class THPOFDMA_API stream_intake : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<stream_intake>;

    static sptr make(const std::shared_ptr<::thpofdma::kernels::outbox>& queues,
                     std::size_t user,
                     const block_sptr& leader);
};

} // namespace gr::thpofdma
