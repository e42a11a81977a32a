#pragma once

#include "blocks/link/settings.h"
#include <gnuradio/block.h>

namespace gr::thpofdma
{

/*!
 * \brief Puts the preamble, sounding, header and pilots around precoded data.
 *
 * Input: the symbols of frame_source, through thp_precoder.
 * Output: one item for each OFDM symbol, complex (n_tx, carriers), for ofdm_modulator.
 *
 * Tags: reads "plan". Writes only "packet_len", a frame's length in samples, on its first symbol.
 */
class THPOFDMA_API frame_builder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_builder>;

    static sptr make(const link_settings& settings);
};

} // namespace gr::thpofdma
