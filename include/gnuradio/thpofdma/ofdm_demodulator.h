#pragma once

#include <gnuradio/sync_decimator.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Drops the cyclic prefix and takes the unitary FFT, for several antennas in step.
 *
 * Inputs: one sample stream for each antenna. The first sample must start a symbol: this block
 * does not synchronise.
 * Output: one item for each OFDM symbol, complex (n_antennas, n_subcarriers).
 *
 * Tags of input 0 move to the symbol that holds their sample. Other tags are dropped.
 */
class THPOFDMA_API ofdm_demodulator : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<ofdm_demodulator>;

    //! The arguments are those of ofdm_modulator::make().
    static sptr make(int n_subcarriers,
                     int n_antennas,
                     int cp_len,
                     int fft_len = 0,
                     const std::vector<int>& carriers = {});
};

} // namespace gr::thpofdma
