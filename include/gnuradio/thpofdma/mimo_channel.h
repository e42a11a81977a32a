#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/thpofdma/api.h>

namespace gr::thpofdma
{

/*!
 * \brief Multipath from every transmit antenna to every user's antennas, plus white noise.
 *
 * Inputs: one sample stream for each transmit antenna.
 * Outputs: one for each receive antenna; antenna r of user k is output k * n_rx + r.
 *
 * Tags of input 0 are copied to every output. Other tags are dropped.
 */
class THPOFDMA_API mimo_channel : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mimo_channel>;

    /*!
     * \param taps Impulse responses, row-major (n_users, n_rx, n_tx, any length).
     * \param noise_power Per receive antenna and sample: one value, or one for each user.
     * \param seed The same seed gives the same noise.
     * \param block_len 0 filters sample by sample. Any other value filters whole blocks of that
     *                  many samples by FFT, which is faster for long responses; a last part block
     *                  is not delivered.
     */
    static sptr make(int n_users,
                     int n_rx,
                     int n_tx,
                     const std::vector<gr_complex>& taps,
                     const std::vector<double>& noise_power,
                     std::uint64_t seed = 0,
                     int block_len = 0);

    //! Replaces the taps by as many others. Safe while running, as is set_noise_power().
    virtual void set_taps(const std::vector<gr_complex>& taps) = 0;
    virtual void set_noise_power(const std::vector<double>& noise_power) = 0;
};

} // namespace gr::thpofdma
