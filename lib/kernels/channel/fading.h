#pragma once

#include "kernels/channel/multipath.h"

#include <cstdint>

namespace thpofdma::kernels
{

/// Clarke's fading. Each tap is a sum of waves that arrive from their own angles a_m,
///     h(t) = sum over m of c_m exp(2 pi j doppler t cos a_m),
/// so its autocorrelation is J0(2 pi doppler t). The c_m are random, but add up to the given tap
/// and keep the user's power at that delay, as a mean over its antenna pairs.
///
/// The waves are summed at knots, and the taps move along straight lines between them in steps too
/// small to matter: the error is under -60 dB. All of it follows from the count of samples alone.
class fading
{
public:
    static constexpr std::size_t waves = 32;

    /// Still until set_doppler(). A user has `n_rx` neighbouring outputs.
    fading(tap_matrix start, std::size_t n_rx, std::uint64_t seed);

    /// Begins again from as many other taps.
    void set_taps(const std::vector<sample>& taps);

    /// The largest shift in cycles per sample, from the next sample on. The taps do not jump.
    void set_doppler(double doppler);

    /// The taps for the next sample.
    const std::vector<sample>& taps() const { return d_present.taps; }

    /// For how many samples they hold.
    std::size_t hold() const;

    /// Moves on by at most hold() samples. Returns whether the taps changed.
    bool advance(std::size_t samples);

private:
    void draw_waves();
    void aim_at_next_knot();

    tap_matrix d_present;
    std::size_t d_n_rx;
    std::uint64_t d_seed;
    double d_doppler = 0;
    std::size_t d_knot_spacing = 1;
    std::size_t d_step = 1;
    std::size_t d_since_knot = 0;
    double d_waves_ahead = 0; // of the last knot, in cycles of the largest shift
    std::vector<sample> d_last_knot;
    std::vector<sample> d_next_knot;
    std::vector<float> d_waves; // per tap, rows of cos a_m, |c_m| and phase in turns
};

} // namespace thpofdma::kernels
