#include "bindings/arrays.h"
#include "bindings/errors.h"
#include "kernels/code/block_coder.h"
#include "kernels/modem/demapper.h"
#include "kernels/modem/mapper.h"
#include "kernels/require.h"

namespace thpofdma::bindings
{
namespace
{

using namespace kernels;
using bytes = array<std::uint8_t>;

constexpr std::size_t bytes_for(std::size_t bits) { return (bits + 7) / 8; }

bytes encode_blocks(const code_blocks& blocks, const bytes& payload, std::uint64_t seed)
{
    require_shape(payload, "payload", {blocks.count, blocks.payload});
    auto coded = new_array<std::uint8_t>({bytes_for(blocks.coded_bits)});
    ldpc_block_encoder().encode(blocks, payload.data(), seed, coded.mutable_data());
    return coded;
}

std::pair<bytes, array<bool>>
decode_blocks(const code_blocks& blocks, const array<llr>& soft, std::uint64_t seed)
{
    require_shape(soft, "soft", {blocks.coded_bits});
    auto payload = new_array<std::uint8_t>({blocks.count, blocks.payload});
    auto intact = new_array<bool>({blocks.count});
    thread_local ldpc_block_decoder decoder; // a new one costs more than a short block
    decoder.decode(blocks, soft.data(), seed, payload.mutable_data(),
                   reinterpret_cast<std::uint8_t*>(intact.mutable_data()));
    return {payload, intact};
}

ldpc_code make_code(std::size_t information_bits, std::size_t coded_bits, int graph)
{
    require_range("the base graph", graph, 1, 2);
    return {information_bits, coded_bits, graph == 1 ? base_graph_1 : base_graph_2};
}

bytes encode_word(const ldpc_code& code, const bytes& information)
{
    require_shape(information, "information", {bytes_for(code.information_bits)});
    return bytes(static_cast<py::ssize_t>(bytes_for(code.coded_bits)),
                 ldpc_encoder().encode(code, information.data()));
}

bytes decode_word(const ldpc_code& code, const array<llr>& soft, std::size_t iterations)
{
    require_shape(soft, "soft", {code.coded_bits});
    require(iterations > 0, "give at least one iteration");
    auto information = new_array<std::uint8_t>({bytes_for(code.information_bits)});
    ldpc_decoder().decode(
        code, soft.data(), information.mutable_data(), [] { return false; }, iterations);
    return information;
}

array<sample> modulate(const bytes& packed, const array<std::int32_t>& qam, std::size_t symbols)
{
    const std::vector<std::int32_t> sizes = to_vector(qam);
    auto points = new_array<sample>({symbols, sizes.size()});
    mapper(sizes).run({packed.data(), static_cast<std::size_t>(packed.size())},
                      points.mutable_data(), sizes.size(), symbols);
    return points;
}

array<llr> demap(const array<sample>& soft,
                 const array<std::int32_t>& qam,
                 const bytes& folded,
                 const array<float>& mse)
{
    demapper demapper(to_vector(qam), to_vector(folded));
    require_shape(soft, "soft", {any, demapper.streams()});
    require_shape(mse, "mse", {demapper.streams()});
    auto ratios = new_array<llr>({extent(soft, 0), demapper.bits_per_symbol()});
    demapper.set_noise(mse.data());
    demapper.run(soft.data(), ratios.mutable_data(), extent(soft, 0));
    return ratios;
}

} // namespace

PYBIND11_MODULE(_code, module)
{
    using py::arg;

    translate_input_errors();
    module.attr("RATE_UNIT") = rate_unit;
    module.attr("LOWEST_RATE") = lowest_rate;
    module.attr("HIGHEST_RATE") = highest_rate;
    module.attr("CRC_SIZE") = block_crc_size;
    module.attr("MOST_INFORMATION_BITS") = most_information_bits;
    module.attr("LLR_SCALE") = llr_scale;
    module.attr("LLR_LIMIT") = llr_limit;

    py::class_<code_blocks>(module, "Blocks")
        .def_static("at_rate", &blocks_at_rate, arg("coded_bits"), arg("rate"))
        .def_static("holding", &blocks_holding, arg("payload_bytes"), arg("coded_bits"))
        .def_readonly("coded_bits", &code_blocks::coded_bits)
        .def_readonly("count", &code_blocks::count)
        .def_readonly("payload", &code_blocks::payload)
        .def("encode", &encode_blocks, arg("payload"), arg("seed"))
        .def("decode", &decode_blocks, arg("soft"), arg("seed"));

    py::class_<ldpc_code>(module, "Ldpc")
        .def(py::init(&make_code), arg("information_bits"), arg("coded_bits"), arg("graph"))
        .def_readonly("lifting", &ldpc_code::lifting)
        .def("encode", &encode_word, arg("information"))
        .def("decode", &decode_word, arg("soft"), arg("iterations"));

    module.def("modulate", &modulate, arg("packed"), arg("qam"), arg("symbols"));
    module.def("demap", &demap, arg("soft"), arg("qam"), arg("folded"), arg("mse"));
}

} // namespace thpofdma::bindings
