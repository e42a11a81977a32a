#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Measures the power per OFDM symbol, in the units of a plan's power.
 *
 * Input: one item for each OFDM symbol, complex (n_tx, n_subcarriers), from thp_precoder.
 *
 * The mean may be read and reset while running. It is 0 until a symbol has been counted.
 */
class THPOFDMA_API power_meter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<power_meter>;

    static sptr make(int n_subcarriers, int n_tx);

    virtual double power() const = 0;
    virtual void reset() = 0;
};

} // namespace gr::thpofdma
