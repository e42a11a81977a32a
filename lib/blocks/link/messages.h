#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/thpofdma/api.h>

#include <optional>

namespace gr::thpofdma
{

/// Bytes that live as long as the message they came from.
struct byte_view {
    const std::uint8_t* data = nullptr;
    std::size_t size = 0;
};

/// The bytes of a PDU or of a bare byte vector, and nothing for any other message.
std::optional<byte_view> payload_of(const pmt::pmt_t& message);

/// The tag on a frame's first item.
const pmt::pmt_t& frame_key();

pmt::pmt_t with(const pmt::pmt_t& dictionary, const char* key, const pmt::pmt_t& value);
pmt::pmt_t with(const pmt::pmt_t& dictionary, const char* key, std::uint64_t value);

/// Whether anything listens to a block's port, so that a message is worth making.
bool is_wanted(basic_block& owner, const pmt::pmt_t& port);

} // namespace gr::thpofdma
