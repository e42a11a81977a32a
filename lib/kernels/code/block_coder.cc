#include "kernels/code/block_coder.h"

#include <endian.h>
#include <zlib.h>

#include <cstring>

namespace thpofdma::kernels
{
namespace
{

using block_bytes = std::array<std::uint8_t, most_information_bits / 8>;

constexpr std::size_t piece_size = 8;                 // bytes
constexpr std::uint64_t golden = 0x9E3779B97F4A7C15U; // 2^64 over the golden ratio

// The output function of SplitMix64 (Steele, Lea and Flood, 2014).
constexpr std::uint64_t mixed(std::uint64_t state)
{
    state = (state ^ state >> 30U) * 0xBF58476D1CE4E5B9U;
    state = (state ^ state >> 27U) * 0x94D049BB133111EBU;
    return state ^ state >> 31U;
}

/// What scrambles the piece that starts at that byte of the frame, lowest byte first.
constexpr std::uint64_t scrambling(std::uint64_t seed, std::size_t position)
{
    return mixed(mixed(seed) + golden * (position + 1));
}

/// Calls visit(byte of the block, byte of the frame, size) for each piece of a block. Every round
/// deals one piece of each block. Who comes first moves on by the golden ratio, since a fixed turn
/// would tie a block to the same few streams.
template <typename Visit>
void for_each_piece(const code_blocks& blocks, std::size_t block, Visit visit)
{
    const std::size_t count = blocks.count;
    const std::size_t size = blocks.coded_bytes_each();
    const auto turn = [=](std::size_t first) {
        const std::size_t ahead = block + ((first / piece_size * golden >> 32U) * count >> 32U);
        return std::min(ahead, ahead - count);
    };
    std::size_t first = 0;
    for (; first + piece_size <= size; first += piece_size) {
        visit(first, first * count + turn(first) * piece_size, piece_size);
    }
    if (first < size) {
        visit(first, first * count + turn(first) * (size - first), size - first);
    }
}

ldpc_code code_of(const code_blocks& blocks)
{
    return {8 * (blocks.payload + block_crc_size), 8 * blocks.coded_bytes_each()};
}

std::uint32_t crc_of(const std::uint8_t* payload, std::size_t size)
{
    return htole32(static_cast<std::uint32_t>(crc32_z(0, payload, size)));
}

/// For each byte, -1 in place of each of its ones.
constexpr auto flips = [] {
    std::array<std::array<llr, 8>, 256> table{};
    for (unsigned byte = 0; byte < table.size(); ++byte) {
        for (unsigned bit = 0; bit < 8; ++bit) {
            table[byte][bit] = (byte << bit & 0x80U) != 0 ? -1 : 0;
        }
    }
    return table;
}();

} // namespace

void ldpc_block_encoder::encode(const code_blocks& blocks,
                                const std::uint8_t* payload,
                                std::uint64_t seed,
                                std::uint8_t* out)
{
    std::size_t taken = 0;
    if (blocks.count > 0) {
        const ldpc_code code = code_of(blocks);
        block_bytes sealed{};
        for (std::size_t block = 0; block < blocks.count; ++block, payload += blocks.payload) {
            const std::uint32_t crc = crc_of(payload, blocks.payload);
            std::memcpy(sealed.data(), payload, blocks.payload);
            std::memcpy(&sealed[blocks.payload], &crc, sizeof crc);
            const std::uint8_t* coded = d_encoder.encode(code, sealed.data());
            for_each_piece(blocks, block, [=](std::size_t from, std::size_t to, std::size_t size) {
                std::uint64_t piece = 0;
                std::memcpy(&piece, coded + from, sizeof piece);
                piece ^= htole64(scrambling(seed, to));
                std::memcpy(out + to, &piece, size);
            });
        }
        taken = blocks.count * blocks.coded_bytes_each();
    }
    for (; 8 * taken < blocks.coded_bits; ++taken) {
        out[taken] = static_cast<std::uint8_t>(scrambling(seed, taken));
    }
}

std::size_t ldpc_block_decoder::decode(const code_blocks& blocks,
                                       const llr* soft,
                                       std::uint64_t seed,
                                       std::uint8_t* payload,
                                       std::uint8_t* intact)
{
    if (blocks.count == 0) {
        return 0;
    }
    const ldpc_code code = code_of(blocks);
    d_soft.resize(std::max(d_soft.size(), code.coded_bits));
    llr* gathered = d_soft.data();
    block_bytes sealed{};
    const auto crc_holds = [&] {
        const std::uint32_t crc = crc_of(sealed.data(), blocks.payload);
        return std::memcmp(&sealed[blocks.payload], &crc, sizeof crc) == 0;
    };
    for (std::size_t block = 0; block < blocks.count; ++block, payload += blocks.payload) {
        for_each_piece(blocks, block, [=](std::size_t to, std::size_t from, std::size_t size) {
            std::array<llr, 8 * piece_size> flip{};
            const std::uint64_t bytes = scrambling(seed, from);
            for (std::size_t byte = 0; byte < piece_size; ++byte) {
                std::memcpy(&flip[8 * byte], flips[bytes >> 8 * byte & 0xFFU].data(), 8);
            }
            for (std::size_t bit = 0; bit < 8 * size; ++bit) {
                gathered[8 * to + bit] =
                    static_cast<llr>((soft[8 * from + bit] ^ flip[bit]) - flip[bit]);
            }
        });
        intact[block] = d_decoder.decode(code, gathered, sealed.data(), crc_holds) ? 1 : 0;
        std::memcpy(payload, sealed.data(), blocks.payload);
    }
    return static_cast<std::size_t>(std::count(intact, intact + blocks.count, 1));
}

std::vector<std::uint8_t> flags_by_byte(const code_blocks& blocks, const std::uint8_t* flags)
{
    std::vector<std::uint8_t> found((blocks.coded_bits + 7) / 8);
    for (std::size_t block = 0; block < blocks.count; ++block) {
        for_each_piece(blocks, block, [&](std::size_t /*from*/, std::size_t to, std::size_t size) {
            std::fill_n(&found[to], size, flags[block]);
        });
    }
    return found;
}

} // namespace thpofdma::kernels
