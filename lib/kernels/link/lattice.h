#pragma once

#include "kernels/qam.h"

#include <algorithm>
#include <cmath>

namespace thpofdma::kernels
{

/// The points at which a stream can arrive: its constellation, repeated without end if folded.
class lattice
{
public:
    lattice(int qam, bool folded) : d_side(qam_side(qam)), d_folded(folded) {}

    sample nearest(sample value) const { return {nearest(value.real()), nearest(value.imag())}; }

    /// The copy of `value` that lies on the constellation.
    sample fold(sample value) const { return {fold(value.real()), fold(value.imag())}; }

    /// Writes one axis's max-log soft values, positive for 1, and returns where the next go.
    /// Distances wrap, so the outer points of a folded stream are neighbours and no safer.
    float* soft_bits(float value, float weight, float* out) const;

private:
    // std::floor is a call without SSE4. This rounds to the nearest integer, below 2^22.
    static float round(float value)
    {
        constexpr float large = 12582912.0F;
        return (std::clamp(value, -4e6F, 4e6F) + large) - large;
    }

    float nearest(float value) const
    {
        const float odd = 2 * round((value - 1) / 2) + 1;
        const auto outermost = static_cast<float>(d_side - 1);
        return d_folded ? odd : std::clamp(odd, -outermost, outermost);
    }

    float fold(float value) const
    {
        const auto period = static_cast<float>(2 * d_side);
        return d_folded ? value - period * round(value / period) : value;
    }

    int d_side;
    bool d_folded;
};

} // namespace thpofdma::kernels
