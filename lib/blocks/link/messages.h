#pragma once

#include "blocks/link/settings.h"

#include "kernels/link/frame_writer.h"

#include <pmt/pmt.h>

namespace gr::thpofdma
{

namespace kernels = ::thpofdma::kernels;

/// Throws std::invalid_argument for settings that make no frame.
kernels::frame_format format_of(const link_settings& settings);

/// Reads a plan with the link's further keys. Throws std::invalid_argument.
kernels::link_plan read_link_plan(const pmt::pmt_t& message, const kernels::frame_format& format);

/// Bytes that live as long as the message they came from.
struct byte_view {
    const std::uint8_t* data = nullptr;
    std::size_t size = 0;
};

/// The bytes of a PDU or of a bare byte vector, and none for any other message.
byte_view payload_of(const pmt::pmt_t& message);

/// The name of the port that announces each frame, and of the tag on a found frame's start.
const pmt::pmt_t& frame_key();

} // namespace gr::thpofdma
