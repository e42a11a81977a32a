"""Plain measures of an array along one axis. Each takes the lines along that axis, as rows."""

import numpy as np

from ..arrays import Complex, Mask, Real, energy
from ..likeness import ALIKE, likeness


def profile(lines: Complex) -> Real:
    """The energy at each index."""
    return energy(lines.T)


def strongest_quarter(lines: Complex) -> float:
    """The largest share of the energy in a run of a quarter of the indices, around the circle."""
    sums, width = np.cumsum(np.tile(profile(lines), 2)), max(1, lines.shape[1] // 4)
    return float(2 * (sums[width:] - sums[:-width]).max() / sums[-1])


def faint(lines: Complex) -> Mask:
    """The indices 20 dB below the usual level of the band, which may fill a twentieth of the axis.

    If those are alike and a few others are not, the few are loud junk, and are marked instead.
    """
    levels = profile(lines)
    band = levels >= 0.01 * np.quantile(levels[levels > 0], 0.95)
    low: Mask = levels < 0.01 * np.median(levels[band])
    if low.mean() > 0.5 and likeness(lines[:, ~low]) < ALIKE < likeness(lines[:, low]):
        low = ~low | (levels == 0)
    return low
