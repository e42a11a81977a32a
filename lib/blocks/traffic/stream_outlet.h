#pragma once

#include "kernels/link/traffic/byte_queue.h"

#include <gnuradio/sync_block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Lets out the byte stream that a terminal has received, and ends where that does.
 *
 * The terminal goes on, since it must still confirm the end, and may share its samples' source.
 *
 * Output: bytes. Those that no block has read at a stop or a lock come again. If the next block
 * ends before the stream does, so does `leader`.
 * Message input "leader": any output of `leader`, after whose end no more bytes are awaited.
 */
class THPOFDMA_API stream_outlet : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<stream_outlet>;

    static sptr make(const std::shared_ptr<::thpofdma::kernels::byte_queue>& stream,
                     const block_sptr& leader);
};

} // namespace gr::thpofdma
