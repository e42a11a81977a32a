#include "blocks/link/messages.h"

namespace gr::thpofdma
{

std::optional<byte_view> payload_of(const pmt::pmt_t& message)
{
    const pmt::pmt_t vector = pmt::is_pair(message) ? pmt::cdr(message) : message;
    if (!pmt::is_u8vector(vector)) {
        return std::nullopt;
    }
    byte_view view;
    if (pmt::length(vector) > 0) {
        view.data = pmt::u8vector_elements(vector, view.size);
    }
    return view;
}

const pmt::pmt_t& frame_key()
{
    static const pmt::pmt_t key = pmt::intern("frame");
    return key;
}

pmt::pmt_t with(const pmt::pmt_t& dictionary, const char* key, const pmt::pmt_t& value)
{
    return pmt::dict_add(dictionary, pmt::intern(key), value);
}

pmt::pmt_t with(const pmt::pmt_t& dictionary, const char* key, std::uint64_t value)
{
    return with(dictionary, key, pmt::from_long(static_cast<long>(value)));
}

bool is_wanted(basic_block& owner, const pmt::pmt_t& port)
{
    return !pmt::is_null(owner.message_subscribers(port));
}

} // namespace gr::thpofdma
