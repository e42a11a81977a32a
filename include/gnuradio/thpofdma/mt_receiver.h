#pragma once

#include <gnuradio/block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief One mobile terminal's linear receiver: filter, fold and slice.
 *
 * Input: one item for each OFDM symbol, complex (n_rx, n_subcarriers).
 * Output 0: the user's bytes.
 * Output 1 (optional): its soft symbols, folded where the plan folds, in the order they were
 * mapped.
 *
 * Tags: "plan" sets the filters from its symbol on. A symbol that has no fitting plan is logged,
 * and ends the stream. The first soft symbol under each plan carries tag "qam", an s32vector with
 * the QAM size of each of the user's streams. Input tags are dropped.
 */
class THPOFDMA_API mt_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mt_receiver>;

    static sptr make(int n_subcarriers, int n_rx, int user);
};

} // namespace gr::thpofdma
