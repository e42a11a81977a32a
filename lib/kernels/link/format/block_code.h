#pragma once

#include "kernels/link/format/bytes.h"
#include "kernels/link/format/version.h"

#include <array>

namespace thpofdma::kernels
{

// A block of bytes is scrambled, coded by a convolutional code of rate 1/2, repeated to fill the
// bits on offer, and interleaved. Without coding it is only scrambled. The buffers grow to the
// largest block seen.

constexpr std::size_t code_tail = 6; // the constraint length, less one
constexpr std::array<unsigned, 2> code_polynomials = {109, 79};

/// How many bytes fit in `bits`.
constexpr std::size_t block_size(std::size_t bits, bool coded)
{
    return coded ? (bits / 2 - code_tail) / 8 : bits / 8;
}

/// The seed that scrambles a user's block.
constexpr std::uint64_t block_seed(std::uint32_t frame, std::size_t user)
{
    return (std::uint64_t{frame} << 11U) + user + 1;
}

class block_encoder
{
public:
    explicit block_encoder(bool coded) : d_coded(coded) {}

    /// Packs `bits` bits into `out`, most significant first.
    void encode(const bytes& block, std::uint64_t seed, std::size_t bits, bytes& out);

private:
    void interleave(std::size_t bits, bytes& out);

    bool d_coded;
    bytes d_scrambled;
    bytes d_coded_bits; // one a byte, and all twice, so that no index needs to wrap
    bytes d_candidates;
};

class block_decoder
{
public:
    block_decoder(bool coded, viterbi decoder) : d_coded(coded), d_viterbi(std::move(decoder)) {}

    /// Fills `block`, at the size it has, from soft values that are about +1 for 1 and -1 for 0.
    void decode(const std::vector<float>& soft, std::uint64_t seed, bytes& block);

private:
    void run_viterbi(const std::vector<float>& soft);

    bool d_coded;
    viterbi d_viterbi;
    std::vector<std::uint32_t> d_positions; // at which the coded bits were sent
    std::vector<float> d_ordered;
    bytes d_levels;
    bytes d_plain_bits;
};

} // namespace thpofdma::kernels
