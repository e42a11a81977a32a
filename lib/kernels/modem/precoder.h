#pragma once

#include "kernels/plan.h"
#include "kernels/simd/simd.h"

namespace thpofdma::kernels
{

/// Tomlinson-Harashima precoding. On each subcarrier, slot by slot,
///     b[s] = fold(d[s] - sum over j < s of B[s][j] b[j]),   and then   x = F b.
class precoder
{
public:
    /// The arguments of run().
    struct batch {
        const sample* data;
        std::size_t data_stride;
        sample* out;
        std::size_t out_row;
        std::size_t symbols;
    };

    /// A plan's coefficients in the order that the loop reads them, in blocks of one vector of
    /// subcarriers. The last block overlaps the one before it, so no block is partial.
    struct layout {
        std::size_t n_subcarriers;
        std::size_t n_slots;
        std::size_t n_tx;
        std::vector<std::size_t> feedback_lengths; // by slot; the rest of its row of B is 0
        std::size_t block_size;
        aligned_array<float> coefficients;
        void (*loop)(const layout&, const batch&); // of the SIMD path that was in force
    };

    explicit precoder(const plan& plan);

    std::size_t n_subcarriers() const { return d_layout.n_subcarriers; }
    std::size_t n_slots() const { return d_layout.n_slots; }
    std::size_t n_tx() const { return d_layout.n_tx; }

    /// Turns arrays (S, N) that lie `data_stride` apart into (symbols, N_T, N).
    /// The two must not overlap. Safe to call from several threads.
    void run(const sample* data, std::size_t data_stride, sample* out, std::size_t symbols) const
    {
        run({data, data_stride, out, n_subcarriers(), symbols});
    }

    /// The same into (symbols, N_T, out_row), of which it leaves the ends of the rows alone.
    void run(const batch& symbols) const { d_layout.loop(d_layout, symbols); }

private:
    layout d_layout;
};

} // namespace thpofdma::kernels
