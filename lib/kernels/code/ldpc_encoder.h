#pragma once

#include "kernels/code/ldpc_code.h"

#include <vector>

namespace thpofdma::kernels
{

/// Works on packed bits, most significant first.
class ldpc_encoder
{
public:
    /// Returns the coded bits, which last until the next call. Those past the end are arbitrary,
    /// and may be read to a multiple of 64.
    const std::uint8_t* encode(const ldpc_code& code, const std::uint8_t* information);

private:
    std::vector<std::uint64_t> d_word;    // the whole code word
    std::vector<std::uint64_t> d_doubled; // each shared column twice, so that a shift is an offset
    std::vector<std::uint64_t> d_sent;
};

} // namespace thpofdma::kernels
