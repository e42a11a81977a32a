// Bit loading. A slot's cost is the power that it needs for each unit of its symbols' variance.
// Bits go on in steps of two, from 4-QAM to 1024-QAM, and each step costs four times the last.
#pragma once

#include "kernels/planning/interference.h"

#include <cstddef>
#include <cstdint>
#include <vector>

namespace thpofdma::kernels
{

/// What a slot adds to the power, less what its bits are worth to a user who would pay `level`
/// for a step. It rises with the cost, and is infinite where that is.
double slot_price(double cost, double level, bool folded);

/// Spreads each user's bits over its slots at the least emitted power. Every slot after a
/// subcarrier's first counts as folded.
///
/// Under channel error, a slot's cost follows its subcarrier's power and load, so the loading and
/// those two are found by turns, and the best turn is kept.
struct bit_loading {
    const double* gains;       // (N, S), singular values; 0 keeps a slot empty
    const std::int32_t* owner; // (N, S)
    std::size_t n_subcarriers;
    std::size_t n_slots;
    std::vector<std::size_t> bits; // for each user
    user_targets targets;

    struct result {
        double overload;                 // the worst subcarrier's load, or 0 if that is below 1
        double power;                    // both are infinite if some bits do not fit
        std::vector<std::int32_t> qam;   // (N, S), 0 where a slot stays empty
        std::vector<double> user_powers; // at unit noise; infinite where the bits do not fit
    };

    result run() const;
};

} // namespace thpofdma::kernels
