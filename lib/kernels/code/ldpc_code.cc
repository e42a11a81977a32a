#include "kernels/code/ldpc_code.h"

#include "kernels/require.h"

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t least_information_bits = 8;

// Table 5.3.2-1: a set's liftings are its first, doubled any number of times.
constexpr std::array<std::size_t, lifting_sets> first_liftings = {2, 3, 5, 7, 9, 11, 13, 15};

// As in section 7.2.2, but short blocks too take graph 1 at high rates, where graph 2 would leave
// much of its core's parity unsent.
const base_graph& graph_for(std::size_t information_bits, std::size_t coded_bits)
{
    const bool fits = information_bits <= base_graph_2.information_columns * most_lifting;
    return fits && 3 * information_bits <= 2 * coded_bits ? base_graph_2 : base_graph_1;
}

// K_b of section 5.2.2.
std::size_t columns_to_fill(const base_graph& graph, std::size_t bits)
{
    if (&graph == &base_graph_1 || bits > 640) {
        return graph.information_columns;
    }
    return bits > 560 ? 9 : bits > 192 ? 8 : 6;
}

} // namespace

ldpc_code::ldpc_code(std::size_t information_bits, std::size_t coded_bits)
    : ldpc_code(information_bits, coded_bits, graph_for(information_bits, coded_bits))
{
}

ldpc_code::ldpc_code(std::size_t information_bits, std::size_t coded_bits, const base_graph& graph)
    : graph(graph), information_bits(information_bits), coded_bits(coded_bits)
{
    require_range("the number of information bits", information_bits, least_information_bits,
                  graph.information_columns * most_lifting);
    require(coded_bits > information_bits, "give more coded bits than information bits");

    std::size_t chosen = 0;
    for (std::size_t set = 0; set < lifting_sets; ++set) {
        std::size_t size = first_liftings[set];
        while (size * columns_to_fill(graph, information_bits) < information_bits) {
            size *= 2;
        }
        if (size <= lifting) {
            lifting = size;
            chosen = set;
        }
    }
    for (std::size_t edge = 0; edge < most_edges; ++edge) {
        shifts[edge] = graph.shifts[chosen][edge] % static_cast<std::uint16_t>(lifting);
    }
    const std::size_t parity_bits = coded_bits - (information_bits - 2 * lifting);
    rows = std::clamp((parity_bits + lifting - 1) / lifting, core_rows, graph.rows);
}

} // namespace thpofdma::kernels
