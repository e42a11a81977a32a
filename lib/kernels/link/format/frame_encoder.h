#pragma once

#include "kernels/code/block_coder.h"
#include "kernels/link/format/block_code.h"
#include "kernels/link/format/frame_format.h"

namespace thpofdma::kernels
{

/// A version's code, as it is sent. Bits are packed, most significant first.
class frame_encoder
{
public:
    virtual ~frame_encoder() = default;

    /// Seals and codes the bytes of write_header().
    virtual void encode_header(const bytes& header, bytes& out) = 0;

    /// What a user's coded bits of a frame carry, at the code rate that the header gives it.
    virtual code_blocks blocks(std::size_t coded_bits, unsigned rate) const = 0;

    virtual void
    encode(const code_blocks& blocks, const bytes& payload, std::uint64_t seed, bytes& out) = 0;
};

/// One block for each user, at rate 1/2 or uncoded. It has no CRC.
class convolutional_encoder final : public frame_encoder
{
public:
    explicit convolutional_encoder(const frame_format& format);

    void encode_header(const bytes& header, bytes& out) override;
    code_blocks blocks(std::size_t coded_bits, unsigned rate) const override;
    void encode(const code_blocks& blocks,
                const bytes& payload,
                std::uint64_t seed,
                bytes& out) override;

private:
    const frame_format& d_format;
    block_encoder d_header_encoder{true}, d_encoder;
};

class ldpc_frame_encoder final : public frame_encoder
{
public:
    explicit ldpc_frame_encoder(const frame_format& format);

    void encode_header(const bytes& header, bytes& out) override;
    code_blocks blocks(std::size_t coded_bits, unsigned rate) const override;
    void encode(const code_blocks& blocks,
                const bytes& payload,
                std::uint64_t seed,
                bytes& out) override;

    const code_blocks header_blocks;

    /// It holds the settings that would not otherwise keep another link's header from being read.
    const std::uint64_t header_seed;

private:
    ldpc_block_encoder d_encoder;
};

/// A user's bits in the probe, which are those of a frame too small for any block.
inline void encode_probe(frame_encoder& code, std::size_t bits, std::uint64_t seed, bytes& out)
{
    code.encode({bits, 0, 0}, {}, ~seed, out);
}

} // namespace thpofdma::kernels
