#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Tomlinson-Harashima precoding: b = fold(d - B b) slot by slot, then x = F b.
 *
 * Input: one item for each OFDM symbol, complex (n_tx, n_subcarriers), where row s is slot s.
 * Output: the same shape, where row t is transmit antenna t.
 *
 * Tags: "plan" sets the filters from its symbol on. All tags pass. A symbol that has no fitting
 * plan is logged, and ends the stream.
 */
class THPOFDMA_API thp_precoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<thp_precoder>;

    static sptr make(int n_subcarriers, int n_tx);
};

} // namespace gr::thpofdma
