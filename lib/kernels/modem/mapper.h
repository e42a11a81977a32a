#pragma once

#include "kernels/modem/bits.h"
#include "kernels/plan.h"

#include <array>

namespace thpofdma::kernels
{

/// Puts one user's bits on its streams as QAM symbols.
class mapper
{
public:
    mapper() = default;

    /// For streams of these sizes, side by side. Throws std::invalid_argument for a bad size.
    explicit mapper(const std::vector<std::int32_t>& qam);

    std::size_t streams() const { return d_streams; }
    std::size_t bits_per_symbol() const { return d_bits_per_symbol; }

    /// Writes the user's slots, and no others, in `symbols` arrays (S, N) that lie `stride` apart.
    void run(bit_reader bits, sample* data, std::size_t stride, std::size_t symbols) const;

private:
    friend std::vector<mapper> mappers_of(const plan& plan);

    static constexpr unsigned longest_piece = 6;

    /// Neighbouring streams of one size, whose labels all come from one read.
    struct piece {
        const sample* points;
        std::uint32_t offset;
        std::uint32_t first_bit; // in a symbol
        std::uint32_t width;     // of each label
    };

    void add_piece(std::size_t offset, int qam, std::size_t length);

    template <unsigned Length>
    void run_pieces(bit_reader bits, sample* data, std::size_t stride, std::size_t symbols) const;

    std::array<std::vector<piece>, longest_piece> d_pieces; // by length, so that loops unroll
    std::size_t d_streams = 0;
    std::size_t d_bits_per_symbol = 0;
};

/// A mapper for each user of the plan. Its bits fill the streams of plan::streams_of().
std::vector<mapper> mappers_of(const plan& plan);

} // namespace thpofdma::kernels
