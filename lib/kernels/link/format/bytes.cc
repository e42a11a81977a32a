#include "kernels/link/format/bytes.h"

#include <zlib.h>

#include <random>

namespace thpofdma::kernels
{

std::uint32_t crc32(const std::uint8_t* data, std::size_t size)
{
    return static_cast<std::uint32_t>(crc32_z(0, data, size));
}

void scramble(bytes& data, std::uint64_t seed)
{
    std::minstd_rand generator(seed % (std::minstd_rand::modulus - 1) + 1);
    for (std::uint8_t& byte : data) {
        byte ^= static_cast<std::uint8_t>(generator() >> 8U);
    }
}

} // namespace thpofdma::kernels
