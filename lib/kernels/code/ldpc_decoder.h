#pragma once

#include "kernels/code/ldpc_code.h"
#include "kernels/code/llr.h"
#include "kernels/simd/simd.h"

#include <functional>

namespace thpofdma::kernels
{

/// Layered belief propagation in 8 bits, with the approximate min* rule of Jones, Valles, Smith and
/// Villasenor (MILCOM 2003). Every SIMD path gives the same bits.
class ldpc_decoder
{
public:
    static constexpr std::size_t most_iterations = 25;

    ldpc_decoder();

    /// Writes the information, packed with the most significant bit first, whenever the core's
    /// checks hold and after the last iteration. Returns true as soon as `is_right` does.
    bool decode(const ldpc_code& code,
                const llr* soft,
                std::uint8_t* information,
                const std::function<bool()>& is_right,
                std::size_t iterations = most_iterations);

    /// A column's length, with room for its start again, so that no vector has to wrap.
    static constexpr std::size_t column_room = most_lifting + 4 * max_lanes;

    /// A row reads a column's beliefs at its own shift, and writes them to the spare room as it
    /// has them, rotated.
    struct column {
        llr* beliefs;
        llr* spare;
        std::size_t rotation; // beliefs[i] is of bit (i + rotation) mod lifting
    };

private:
    void start(const ldpc_code& code, const llr* soft);
    void decide(const ldpc_code& code, std::uint8_t* information) const;

    aligned_array<llr> d_received; // the whole code word
    aligned_array<llr> d_beliefs;
    aligned_array<llr> d_messages; // from checks to bits
    std::array<column, most_shared_columns> d_columns{};
};

} // namespace thpofdma::kernels
