#pragma once

#include "kernels/code/code_blocks.h"
#include "kernels/code/ldpc_decoder.h"
#include "kernels/code/ldpc_encoder.h"

namespace thpofdma::kernels
{

// Each block is its payload and that payload's CRC-32, least significant byte first, in the LDPC
// code. The blocks are scrambled and dealt out over the frame in pieces of 64 bits, so that each
// sees the same mix of streams and of early and late symbols. Bits go most significant first.

class ldpc_block_encoder
{
public:
    /// Turns total_payload() bytes into coded_bits, rounded up to bytes. Bits that no block takes
    /// are random too.
    void encode(const code_blocks& blocks,
                const std::uint8_t* payload,
                std::uint64_t seed,
                std::uint8_t* out);

private:
    ldpc_encoder d_encoder;
};

class ldpc_block_decoder
{
public:
    /// Turns coded_bits soft values into total_payload() bytes, and a flag for each block that says
    /// whether its CRC holds. Returns how many do.
    std::size_t decode(const code_blocks& blocks,
                       const llr* soft,
                       std::uint64_t seed,
                       std::uint8_t* payload,
                       std::uint8_t* intact);

private:
    ldpc_decoder d_decoder;
    std::vector<llr> d_soft; // of one block
};

/// For each coded byte of the frame, the flag of the block that took it, or 0.
std::vector<std::uint8_t> flags_by_byte(const code_blocks& blocks, const std::uint8_t* flags);

} // namespace thpofdma::kernels
