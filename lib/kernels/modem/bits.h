#pragma once

#include <endian.h>

#include <cstddef>
#include <cstdint>
#include <cstring>

namespace thpofdma::kernels
{

/// Cuts bytes into labels, most significant bit first. Past the end it reads zeros.
class bit_reader
{
public:
    bit_reader(const std::uint8_t* bytes, std::size_t size, std::size_t position = 0)
        : d_bytes(bytes), d_size(size), d_position(position)
    {
    }

    /// The next 1 to 24 bits.
    std::uint32_t take(unsigned count)
    {
        const std::uint32_t label = (word_at(d_position / 8) << (d_position % 8)) >> (32 - count);
        d_position += count;
        return label;
    }

    static constexpr unsigned peeked_bits = 57;

    /// How far ahead peek() may start.
    std::size_t peekable() const
    {
        const std::size_t needed = d_position + 64;
        return 8 * d_size > needed ? 8 * d_size - needed : 0;
    }

    /// The peeked_bits that follow `ahead` more, from the highest down. No check for the end.
    std::uint64_t peek(std::size_t ahead) const
    {
        const std::size_t position = d_position + ahead;
        std::uint64_t word = 0;
        std::memcpy(&word, d_bytes + position / 8, sizeof word);
        return be64toh(word) << (position % 8);
    }

    /// The same anywhere, with zeros past the end.
    std::uint64_t peek_near_end(std::size_t ahead) const
    {
        const std::size_t position = d_position + ahead;
        return (std::uint64_t{word_at(position / 8)} << 32U | word_at(position / 8 + 4))
               << (position % 8);
    }

    /// Bits read so far, counted from the first byte.
    std::size_t position() const { return d_position; }

private:
    std::uint32_t word_at(std::size_t first) const
    {
        std::uint32_t word = 0;
        if (__builtin_expect(static_cast<long>(first + sizeof word <= d_size), 1) != 0) {
            std::memcpy(&word, d_bytes + first, sizeof word);
            return be32toh(word);
        }
        for (std::size_t at = first; at < first + sizeof word; ++at) {
            word = word << 8U | (at < d_size ? d_bytes[at] : 0U);
        }
        return word;
    }

    const std::uint8_t* d_bytes;
    std::size_t d_size;
    std::size_t d_position;
};

/// Joins labels into bytes, most significant bit first, and keeps an unfinished byte for later.
class bit_packer
{
public:
    /// Appends 1 to 24 bits. Returns where the next whole byte goes.
    std::uint8_t* put(std::uint32_t label, unsigned count, std::uint8_t* out)
    {
        d_bits = d_bits << count | label;
        for (d_held += count; d_held >= 8; d_held -= 8) {
            *out++ = static_cast<std::uint8_t>(d_bits >> (d_held - 8));
        }
        return out;
    }

private:
    std::uint32_t d_bits = 0;
    unsigned d_held = 0;
};

} // namespace thpofdma::kernels
