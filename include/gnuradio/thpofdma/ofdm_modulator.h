#pragma once

#include <gnuradio/sync_interpolator.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Unitary inverse FFT and cyclic prefix, for several antennas in step.
 *
 * Input: one item for each OFDM symbol, complex (n_antennas, n_subcarriers).
 * Outputs: one sample stream for each antenna, cp_len + fft_len samples for each symbol.
 *
 * Tags move to the first sample of their symbol, on every output.
 */
class THPOFDMA_API ofdm_modulator : virtual public gr::sync_interpolator
{
public:
    using sptr = std::shared_ptr<ofdm_modulator>;

    /*!
     * \param fft_len 0 means n_subcarriers.
     * \param carriers Each subcarrier's FFT bin, where 0 is DC and -1 the bin below it.
     *                 Empty means that subcarrier n is bin n.
     */
    static sptr make(int n_subcarriers,
                     int n_antennas,
                     int cp_len,
                     int fft_len = 0,
                     const std::vector<int>& carriers = {});
};

} // namespace gr::thpofdma
