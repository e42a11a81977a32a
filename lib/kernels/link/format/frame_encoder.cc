#include "kernels/link/format/frame_encoder.h"

namespace thpofdma::kernels
{

convolutional_encoder::convolutional_encoder(const frame_format& format)
    : d_format(format), d_encoder(format.coded)
{
}

void convolutional_encoder::encode_header(const bytes& header, bytes& out)
{
    bytes sealed = header;
    sealed.resize(header.size() + crc_size);
    seal(sealed);
    d_header_encoder.encode(sealed, 0, d_format.header_coded_bits(), out);
}

code_blocks convolutional_encoder::blocks(std::size_t coded_bits, unsigned /*rate*/) const
{
    return {coded_bits, 1, block_size(coded_bits, d_format.coded)};
}

void convolutional_encoder::encode(const code_blocks& blocks,
                                   const bytes& payload,
                                   std::uint64_t seed,
                                   bytes& out)
{
    d_encoder.encode(payload, seed, blocks.coded_bits, out);
}

ldpc_frame_encoder::ldpc_frame_encoder(const frame_format& format)
    : header_blocks(blocks_holding(format.header_bytes, format.header_coded_bits())),
      header_seed(format.data_symbols | format.n_users << 16U |
                  std::uint64_t{format.resource_block} << 32U)
{
}

void ldpc_frame_encoder::encode_header(const bytes& header, bytes& out)
{
    bytes padded = header;
    padded.resize(header_blocks.total_payload());
    encode(header_blocks, padded, header_seed, out);
}

code_blocks ldpc_frame_encoder::blocks(std::size_t coded_bits, unsigned rate) const
{
    return blocks_at_rate(coded_bits, rate);
}

void ldpc_frame_encoder::encode(const code_blocks& blocks,
                                const bytes& payload,
                                std::uint64_t seed,
                                bytes& out)
{
    out.resize((blocks.coded_bits + 7) / 8);
    d_encoder.encode(blocks, payload.data(), seed, out.data());
}

} // namespace thpofdma::kernels
