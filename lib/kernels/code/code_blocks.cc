#include "kernels/code/code_blocks.h"

#include "kernels/code/ldpc_code.h"
#include "kernels/require.h"

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t longest_block = most_information_bits / 8;

constexpr std::size_t parts(std::size_t whole, std::size_t part)
{
    return (whole + part - 1) / part;
}

} // namespace

code_blocks blocks_at_rate(std::size_t coded_bits, unsigned rate)
{
    require_range("the code rate in 120ths", rate, lowest_rate, highest_rate);
    const std::size_t bytes = coded_bits / 8 * rate / rate_unit;
    if (bytes <= block_crc_size) {
        return {coded_bits, 0, 0};
    }
    code_blocks blocks{coded_bits, parts(bytes, longest_block), 0};
    blocks.payload = blocks.coded_bytes_each() * rate / rate_unit - block_crc_size;
    return blocks;
}

code_blocks blocks_holding(std::size_t payload_bytes, std::size_t coded_bits)
{
    require(payload_bytes > 0, "code blocks need at least one byte of payload");
    const std::size_t count = parts(payload_bytes, longest_block - block_crc_size);
    const code_blocks blocks{coded_bits, count, parts(payload_bytes, count)};
    require((blocks.payload + block_crc_size) * rate_unit <=
                blocks.coded_bytes_each() * highest_rate,
            "the payload needs a code rate above 9/10; give it more coded bits");
    return blocks;
}

} // namespace thpofdma::kernels
