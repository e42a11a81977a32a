#include "kernels/link/format/block_code.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace thpofdma::kernels
{
namespace
{

// The decoder takes 0 to 255, and has path metrics of 8 bits that larger values would overflow.
constexpr float soft_scale = 32;
constexpr float soft_limit = 96;

// Coded bit i is sent at position i stride, modulo `bits`. A stride near the golden section puts
// neighbours far apart in time, and on different subcarriers and bits of the constellation.
std::size_t stride_for(std::size_t bits)
{
    std::size_t stride = bits * 382 / 1000;
    while (std::gcd(stride, bits) != 1) {
        ++stride;
    }
    return stride;
}

// The x for which x value is 1 modulo `modulus`, by Euclid's algorithm.
std::size_t inverse(std::size_t value, std::size_t modulus)
{
    std::size_t x = 0;
    for (std::size_t rest = modulus, next_x = 1; value > 0;) {
        x = std::exchange(next_x, (x + modulus - rest / value * next_x % modulus) % modulus);
        rest = std::exchange(value, rest % value);
    }
    return x;
}

// (a + b) modulo `modulus`, for values below it. The second candidate may wrap.
std::size_t add_modulo(std::size_t a, std::size_t b, std::size_t modulus)
{
    return std::min(a + b, a + b - modulus);
}

// Multiplying by this gathers the low bits of eight bytes into one byte, and the reverse.
constexpr std::uint64_t diagonal = 0x8040201008040201;

/// Spreads the low byte over eight bytes, and returns their end.
std::uint8_t* unpack(std::uint32_t byte, std::uint8_t* bits)
{
    store(bits, ((byte & 0xFFU) * diagonal >> 7U) & 0x0101010101010101U);
    return bits + 8;
}

void pack(const bytes& bits, bytes& packed)
{
    const std::uint8_t* in = bits.data();
    for (std::uint8_t& byte : packed) {
        byte = static_cast<std::uint8_t>(load<std::uint64_t>(in) * diagonal >> 56U);
        in += 8;
    }
}

using response_table = std::array<std::uint32_t, 256>;

// What the encoder makes of each byte on its own, first bit highest. The code is linear, so a
// block's code is these overlapped, and that is many times faster than a loop over bits.
response_table byte_responses()
{
    response_table responses{};
    for (std::uint32_t byte = 0; byte < responses.size(); ++byte) {
        for (unsigned step = 0; step < 16; ++step) {
            for (const unsigned polynomial : code_polynomials) {
                const auto bit =
                    static_cast<unsigned>(__builtin_parity(byte << step >> 7U & polynomial));
                responses[byte] = responses[byte] << 1U | bit;
            }
        }
    }
    return responses;
}

} // namespace

void block_encoder::encode(const bytes& block, std::uint64_t seed, std::size_t bits, bytes& out)
{
    d_scrambled = block;
    scramble(d_scrambled, seed);
    if (!d_coded) {
        out = d_scrambled;
        return;
    }
    static const response_table responses = byte_responses();
    d_coded_bits.resize(16 * (block.size() + 1));
    std::uint8_t* next = d_coded_bits.data();
    std::uint32_t pending = 0;
    for (const std::uint8_t byte : d_scrambled) {
        pending = pending << 16U ^ responses[byte];
        next = unpack(pending >> 24U, next);
        next = unpack(pending >> 16U, next);
    }
    unpack(pending, unpack(pending >> 8U, next));
    d_coded_bits.resize(2 * bits);
    std::uint8_t* const coded = d_coded_bits.data();
    for (std::size_t from = 0, to = 2 * (8 * block.size() + code_tail); to < bits; ++from, ++to) {
        coded[to] = coded[from];
    }
    std::copy_n(coded, bits, coded + bits);
    interleave(bits, out);
}

// Position p holds coded bit p step, so the bits of every sent byte lie the same distances apart.
// It is quicker to make the byte that would start at each coded bit, in vectors, and pick an eighth
// of those, than to move single bits: that alone takes over twice as long as all of encode().
void block_encoder::interleave(std::size_t bits, bytes& out)
{
    const std::size_t step = inverse(stride_for(bits), bits);
    std::array<const std::uint8_t*, 8> sources{};
    for (std::size_t k = 0; k < sources.size(); ++k) {
        sources[k] = &d_coded_bits[k * step % bits];
    }
    d_candidates.resize(bits);
    std::uint8_t* const candidates = d_candidates.data();
    for (std::size_t i = 0; i < bits; ++i) {
        std::uint8_t byte = 0;
        for (const std::uint8_t* source : sources) {
            byte = static_cast<std::uint8_t>(2 * byte + source[i]);
        }
        candidates[i] = byte;
    }
    out.resize((bits + 7) / 8);
    const std::size_t leap = 8 * step % bits;
    std::size_t i = 0;
    for (std::uint8_t& byte : out) {
        byte = candidates[i];
        i = add_modulo(i, leap, bits);
    }
    out.back() &= static_cast<std::uint8_t>(0xFFU << (8 * out.size() - bits));
}

void block_decoder::decode(const std::vector<float>& soft, std::uint64_t seed, bytes& block)
{
    d_plain_bits.resize(8 * block.size());
    if (d_coded) {
        run_viterbi(soft);
    } else {
        std::transform(soft.begin(), soft.end(), d_plain_bits.begin(),
                       [](float value) { return static_cast<std::uint8_t>(value > 0); });
    }
    pack(d_plain_bits, block);
    scramble(block, seed);
}

void block_decoder::run_viterbi(const std::vector<float>& soft)
{
    const std::size_t plain = d_plain_bits.size();
    const std::size_t coded = 2 * (plain + code_tail);
    d_ordered.resize(soft.size());
    if (d_positions.size() != soft.size()) {
        d_positions.assign(soft.size(), 0);
        for (std::size_t i = 1, stride = stride_for(soft.size()); i < soft.size(); ++i) {
            d_positions[i] =
                static_cast<std::uint32_t>(add_modulo(d_positions[i - 1], stride, soft.size()));
        }
    }
    std::transform(d_positions.begin(), d_positions.end(), d_ordered.begin(),
                   [&soft](std::uint32_t position) { return soft[position]; });
    for (std::size_t repeat = soft.size(); repeat-- > coded;) {
        d_ordered[repeat - coded] += d_ordered[repeat];
    }
    d_ordered.resize(coded);
    const float scale = soft_scale * static_cast<float>(coded) / static_cast<float>(soft.size());
    d_levels.resize(coded);
    std::transform(d_ordered.begin(), d_ordered.end(), d_levels.begin(), [scale](float value) {
        // In this order, min and max turn NaN into a number.
        const float level = std::max(-soft_limit, std::min(soft_limit, scale * value));
        return static_cast<std::uint8_t>(128 + level);
    });
    d_viterbi(d_levels, d_plain_bits);
}

} // namespace thpofdma::kernels
