#include "kernels/link/traffic/fragments.h"

namespace thpofdma::kernels
{
namespace
{

// Of a fragment's prefix.
constexpr unsigned size_bits = 0x0fff, last_bit = 0x1000, placed_bit = 0x2000, oldest_bit = 0x4000;
constexpr unsigned reserved_bit = 0x8000;

constexpr std::size_t wanted_at = 1, spans_at = 5, span_size = 8;

void store_place(std::uint8_t* at, std::uint64_t place)
{
    store(at, static_cast<std::uint32_t>(place));
}

} // namespace

std::optional<std::size_t> fragment_writer::room(std::uint64_t place) const
{
    const std::size_t framing = d_place == place ? fragment::prefix_size : fragment::framing;
    const auto left = static_cast<std::size_t>(d_end - d_at);
    if (left < framing) {
        return std::nullopt;
    }
    return std::min<std::size_t>(left - framing, size_bits);
}

void fragment_writer::write(const fragment& piece)
{
    const bool placed = d_place != piece.place;
    store(d_at,
          static_cast<std::uint16_t>(piece.size | (piece.last ? last_bit : 0) |
                                     (placed ? placed_bit : 0) | (piece.oldest ? oldest_bit : 0)));
    d_at += fragment::prefix_size;
    if (placed) {
        store_place(d_at, piece.place);
        d_at += fragment::place_size;
    }
    d_at = std::copy_n(piece.data, piece.size, d_at);
    d_place = piece.end();
}

std::optional<fragment> fragment_reader::next()
{
    const auto left = static_cast<std::size_t>(d_end - d_at);
    const unsigned prefix = left < fragment::prefix_size ? 0 : load<std::uint16_t>(d_at);
    const bool placed = (prefix & placed_bit) != 0;
    const std::size_t framing = placed ? fragment::framing : fragment::prefix_size;
    const std::size_t size = prefix & size_bits;
    if (prefix == 0 || (prefix & reserved_bit) != 0 || left < framing + size) {
        return std::nullopt;
    }
    if (placed) {
        d_place = load<std::uint32_t>(d_at + fragment::prefix_size);
    }
    if (!d_place || offset_at(*d_place) + size > max_packet_size) {
        return std::nullopt;
    }
    const fragment piece{*d_place, d_at + framing, size, (prefix & last_bit) != 0,
                         (prefix & oldest_bit) != 0};
    d_at += framing + size;
    d_place = piece.end();
    return piece;
}

bytes write_receipt(const receipt& from)
{
    bytes data(spans_at + span_size * from.held.size());
    data[0] = from.paused ? 1 : 0;
    store_place(&data[wanted_at], from.wanted);
    for (std::size_t i = 0; i < from.held.size(); ++i) {
        store_place(&data[spans_at + span_size * i], from.held[i].begin);
        store_place(&data[spans_at + span_size * i + fragment::place_size], from.held[i].end);
    }
    return data;
}

std::optional<receipt> parse_receipt(const bytes& data, std::uint64_t least)
{
    if (data.size() % span_size != spans_at || data.size() / span_size > receipt::max_spans ||
        data[0] > 1) {
        return std::nullopt;
    }
    receipt read{data[0] == 1, place_from(least, load<std::uint32_t>(&data[wanted_at])), {}};
    for (std::size_t at = spans_at; at < data.size(); at += span_size) {
        const std::uint64_t begin = place_from(read.end() + 1, load<std::uint32_t>(&data[at]));
        read.held.push_back(
            {begin, place_from(begin + 1, load<std::uint32_t>(&data[at + fragment::place_size]))});
    }
    if (read.end() > read.wanted + place_of(window_packets)) {
        return std::nullopt;
    }
    return read;
}

} // namespace thpofdma::kernels
