#include "kernels/link/format/bytes.h"

#include <zlib.h>

#include <array>
#include <random>

namespace thpofdma::kernels
{

std::uint32_t crc32(const std::uint8_t* data, std::size_t size)
{
    return static_cast<std::uint32_t>(crc32_z(0, data, size));
}

// Four generators take turns, each leaping over the others' values, so that none waits.
void scramble(bytes& data, std::uint64_t seed)
{
    using single = std::minstd_rand;
    constexpr std::uint64_t twice = single::multiplier * single::multiplier % single::modulus;
    single first(seed % (single::modulus - 1) + 1);
    std::array<std::uint64_t, 4> values = {first(), first(), first(), first()};
    for (std::size_t i = 0; i < data.size(); ++i) {
        std::uint64_t& value = values[i % values.size()];
        data[i] ^= static_cast<std::uint8_t>(value >> 8U);
        value = value * (twice * twice % single::modulus) % single::modulus;
    }
}

} // namespace thpofdma::kernels
