#pragma once

#include "kernels/modem/bits.h"
#include "kernels/plan.h"

namespace thpofdma::kernels
{

/// Puts one user's bits on its streams as QAM symbols.
class mapper
{
public:
    std::size_t streams() const { return d_targets.size(); }
    std::size_t bits_per_symbol() const { return d_bits_per_symbol; }

    /// Writes the user's slots, and no others, in `symbols` arrays (S, N) that lie `stride` apart.
    void run(bit_reader bits, sample* data, std::size_t stride, std::size_t symbols) const;

private:
    friend std::vector<mapper> mappers_of(const plan& plan);

    struct target {
        const sample* points;
        std::uint32_t offset;
        std::uint32_t bits;
    };

    std::vector<target> d_targets;
    std::size_t d_bits_per_symbol = 0;
};

/// A mapper for each user of the plan. Its bits fill the streams of plan::streams_of().
std::vector<mapper> mappers_of(const plan& plan);

} // namespace thpofdma::kernels
