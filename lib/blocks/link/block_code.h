#pragma once

#include "kernels/link/bytes.h"

#include <gnuradio/fec/generic_decoder.h>

namespace gr::thpofdma
{

namespace kernels = ::thpofdma::kernels;

// A block of bytes is scrambled, coded by gr-fec's convolutional code of rate 1/2, repeated to
// fill the bits on offer, and interleaved. Without coding it is only scrambled. The buffers grow
// to the largest block seen.

/// How many bytes fit in `bits`, a multiple of 8.
constexpr std::size_t block_size(std::size_t bits, bool coded)
{
    return coded ? (bits / 2 - 6) / 8 : bits / 8;
}

class block_encoder
{
public:
    explicit block_encoder(bool coded) : d_coded(coded) {}

    /// Packs `bits` bits into `out`, most significant first. `block` is left scrambled.
    void encode(kernels::bytes& block, std::uint64_t seed, std::size_t bits, kernels::bytes& out);

private:
    bool d_coded;
    kernels::bytes d_coded_bits;
    kernels::bytes d_sent_bits;
};

class block_decoder
{
public:
    explicit block_decoder(bool coded) : d_coded(coded) {}

    /// Fills `block`, at the size it has, from soft values that are about +1 for 1 and -1 for 0.
    void decode(const std::vector<float>& soft, std::uint64_t seed, kernels::bytes& block);

private:
    void run_viterbi(const std::vector<float>& soft);

    bool d_coded;
    std::size_t d_capacity = 0; // in plain bits
    fec::generic_decoder::sptr d_decoder;
    std::vector<float> d_ordered;
    kernels::bytes d_levels;
    kernels::bytes d_plain_bits;
};

} // namespace gr::thpofdma
