#pragma once

#include "kernels/code/base_graphs.h"

#include <algorithm>
#include <array>

namespace thpofdma::kernels
{

constexpr std::size_t most_lifting = 384;
constexpr std::size_t most_information_bits = 8448;
constexpr std::size_t most_columns = 68;
constexpr std::size_t most_shared_columns = 26;

/// The LDPC code of 3GPP TS 38.212, section 5.3.2, for one block length and rate.
///
/// Each column of the graph stands for `lifting` bits, and each edge for as many checks: check i of
/// its row takes bit (i + shift) mod lifting of its column. Zeros fill the information columns.
/// What is sent is the information from the third column on, then parity, and round again.
struct ldpc_code {
    /// With the graph that suits the length and the rate.
    ldpc_code(std::size_t information_bits, std::size_t coded_bits);
    ldpc_code(std::size_t information_bits, std::size_t coded_bits, const base_graph& graph);

    /// The columns that more than one row takes.
    std::size_t shared_columns() const { return graph.information_columns + core_rows; }

    /// Calls visit(position in the code word, position among the coded bits, count) for each run.
    template <typename Visit>
    void for_each_sent_run(Visit visit) const
    {
        const std::size_t starts[] = {2 * lifting, graph.information_columns * lifting};
        const std::size_t lengths[] = {information_bits - 2 * lifting, graph.rows * lifting};
        for (std::size_t sent = 0, part = 0; sent < coded_bits; sent += lengths[part], part ^= 1) {
            visit(starts[part], sent, std::min(lengths[part], coded_bits - sent));
        }
    }

    const base_graph& graph;
    std::size_t information_bits;
    std::size_t coded_bits;
    std::size_t lifting = most_lifting;
    std::size_t rows = 0; // those whose parity is sent, and always the core
    std::array<std::uint16_t, most_edges> shifts{};
};

} // namespace thpofdma::kernels
