#pragma once

#include <cstddef>
#include <cstdint>

namespace thpofdma::kernels
{

constexpr std::size_t lifting_sets = 8;
constexpr std::size_t most_edges = 316;
constexpr std::size_t core_rows = 4;

/// The pattern of a parity-check matrix of 5G NR. Its columns are the information, then one of
/// parity for each row. The core rows share theirs; every later row ends in a column of its own.
struct base_graph {
    std::size_t information_columns;
    std::size_t rows;
    const std::uint8_t* degrees;               // by row
    const std::uint8_t* columns;               // by edge
    const std::uint16_t (*shifts)[most_edges]; // by lifting set and edge
};

extern const base_graph base_graph_1; // for long blocks and high rates
extern const base_graph base_graph_2;

} // namespace thpofdma::kernels
