#pragma once

#include <cstddef>

namespace thpofdma::kernels
{

/// A code rate is a whole number of 120ths, from 1/3 to 9/10. It counts the CRC as information.
constexpr unsigned rate_unit = 120;
constexpr unsigned lowest_rate = 40;
constexpr unsigned highest_rate = 108;

constexpr std::size_t block_crc_size = 4;

/// How the coded bits that a user has in a frame are cut into equal code blocks of whole bytes.
struct code_blocks {
    std::size_t coded_bits = 0; // of the frame, with the few that no block takes
    std::size_t count = 0;
    std::size_t payload = 0; // bytes in each block, without its CRC

    std::size_t total_payload() const { return count * payload; }
    std::size_t coded_bytes_each() const { return coded_bits / 8 / count; }
};

/// The fewest blocks at that rate or just below it. None if there is no room beside a CRC.
code_blocks blocks_at_rate(std::size_t coded_bits, unsigned rate);

/// The fewest blocks that hold that many bytes, at whatever rate results. Throws
/// std::invalid_argument if that is above the highest.
code_blocks blocks_holding(std::size_t payload_bytes, std::size_t coded_bits);

} // namespace thpofdma::kernels
