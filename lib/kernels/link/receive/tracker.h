#pragma once

#include "kernels/link/receive/symbol_grid.h"

namespace thpofdma::kernels
{

/// Follows the phase and gain of a run of symbols, from carriers whose content repeats every N_T
/// symbols. At symbol j, antenna r and FFT bin b, those arrive as
///     y = g[r][j] exp(j (j (turn + slope b) + wander[j])) x[j mod N_T] + noise.
/// `turn` is the carrier offset that is left, `slope` the sample clock's drift, `wander` the
/// oscillators' phase noise, and g the receiver's gain, which is constant but for a few steps.
///
/// The angles of y[j] conj(y[j - lag]) give turn and slope. The mean over j then gives x, and
/// y conj(x) gives wander by its angle and g by its size. Nothing is remembered between runs, so
/// that a bad frame cannot spoil the next.
class tracker
{
public:
    /// `format` must outlive the tracker.
    tracker(const frame_format& format, std::size_t symbols);

    /// Fits the model to the carriers from `first` on.
    void fit(const symbol_grid& grid, std::size_t first);

    /// After the fit of a body, mends the gains of pilots that a step has hit, if it has two sets.
    void level_pilots(const symbol_grid& body);

    /// Whether the fit found a step at the start of one of these symbols. One that falls within a
    /// symbol is found at either of its ends, and spreads each carrier over the others.
    bool steps_between(std::size_t first, std::size_t last) const;

    /// Fits what turn and slope are left after correct(), to every carrier.
    void refit_ramp(const symbol_grid& grid);

    /// Takes the fitted phase and gain out.
    void correct(symbol_grid& grid) const;

    /// In subcarrier spacings.
    double carrier_offset() const { return d_format.in_spacings(d_turn_before + d_turn); }

    /// How much faster the receiver's clock runs than the transmitter's, as a fraction.
    double clock_offset() const { return -d_format.in_spacings(d_slope_before + d_slope); }

private:
    void fit_ramp(const symbol_grid& grid, std::size_t first, std::size_t lag);
    void compare_with_mean(const symbol_grid& grid, std::size_t carrier);
    void smooth_wander();
    bool level_one_step();
    precise step(std::size_t carrier) const;

    const frame_format& d_format;
    double d_turn = 0;
    double d_slope = 0;
    double d_turn_before = 0, d_slope_before = 0; // a refit
    std::vector<precise> d_straightened;          // one antenna of one carrier, without the ramp
    std::vector<precise> d_agreement; // (N_R, symbols): of each symbol with the mean of its like
    std::vector<double> d_expected;   // (N_R, N_T): that agreement at constant gain
    std::vector<double> d_level;      // (N_R, symbols): 1 / g
    std::vector<std::size_t> d_steps; // the first symbol after each
    std::vector<double> d_wander;
    std::vector<precise> d_unwander;
};

} // namespace thpofdma::kernels
