#pragma once

#include <gnuradio/block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Measures one user's bit error rate and mean-square error.
 *
 * Input 0: the bytes that were sent. Inputs 1 and 2: mt_receiver's bytes and soft symbols, with
 * its "qam" tags. The MSE is the folded distance from the symbol that was sent.
 *
 * The totals may be read and reset while running. Rates are 0 until something has been counted.
 */
class THPOFDMA_API error_meter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<error_meter>;

    static sptr make();

    virtual std::uint64_t symbols() const = 0;
    virtual std::uint64_t bits() const = 0;
    virtual std::uint64_t bit_errors() const = 0;
    virtual double ber() const = 0;
    virtual double mse() const = 0;
    virtual void reset() = 0;
};

} // namespace gr::thpofdma
