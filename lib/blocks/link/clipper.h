#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Limits I and Q to full scale, which is 1, and counts the values that were beyond it.
 *
 * Inputs and outputs: one sample stream for each antenna. Tags stay on their stream.
 */
class THPOFDMA_API clipper : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<clipper>;

    static sptr make(int n_tx);

    virtual std::uint64_t clipped() const = 0;
};

} // namespace gr::thpofdma
