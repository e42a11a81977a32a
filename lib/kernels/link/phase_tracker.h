#pragma once

#include "kernels/link/symbol_grid.h"

namespace thpofdma::kernels
{

/// Follows the phase of a run of symbols, from carriers whose content repeats every n_tx symbols.
///
/// At symbol j and FFT bin b the phase is j (turn + slope b) + wander[j]: the carrier offset that
/// is left, the sample clock's drift, and the oscillators' phase noise. Nothing is remembered
/// between runs, so that a bad frame cannot spoil the next.
class phase_tracker
{
public:
    /// `format` must outlive the tracker.
    phase_tracker(const frame_format& format, std::size_t symbols);

    /// Fits the phase to the carriers from `first` on.
    void fit(const symbol_grid& grid, std::size_t first);

    /// Takes the fitted phase out of one carrier.
    void correct(symbol_grid& grid, std::size_t carrier) const;

    /// In subcarrier spacings.
    double carrier_offset() const;

    /// How much faster the receiver's clock runs than the transmitter's, as a fraction.
    double clock_offset() const;

private:
    void fit_ramp(const symbol_grid& grid, std::size_t first, std::size_t lag);
    void compare_with_mean(const symbol_grid& grid, std::size_t carrier);
    void smooth_wander();
    precise step(std::size_t carrier) const;

    const frame_format& d_format;
    double d_turn = 0;
    double d_slope = 0;
    std::vector<precise> d_straightened; // one antenna of one carrier, without the ramp
    std::vector<precise> d_agreement;    // of each symbol with the mean of its like
    std::vector<double> d_wander;
    std::vector<precise> d_unwander;
};

} // namespace thpofdma::kernels
