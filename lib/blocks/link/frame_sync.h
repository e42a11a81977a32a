#pragma once

#include "blocks/link/settings.h"
#include <gnuradio/block.h>

namespace gr::thpofdma
{

/*!
 * \brief Finds frames, and takes out their carrier offset.
 *
 * Inputs: one sample stream for each antenna, from one clock and one oscillator. NaN and infinity
 * are read as 0.
 * Outputs: each frame from its sounding to its last data symbol, for ofdm_demodulator.
 *
 * Tags: drops all, and writes "frame" on output 0 at each frame's first sample: a pair of the
 * input sample at which its preamble began, and the offset in subcarrier spacings.
 */
class THPOFDMA_API frame_sync : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_sync>;

    static sptr make(const link_settings& settings);
};

} // namespace gr::thpofdma
