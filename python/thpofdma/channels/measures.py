"""Plain measures of an array along one axis. Each takes the lines along that axis, as rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complex, Mask, Real, energy

MOST_VALUES = 2**17  # that are looked at
ALIKE = 0.5  # the correlation that defines a coherence bandwidth


def lines_along(values: NDArray[Any], axis: int) -> Complex:
    """Some lines that are not empty, each scaled to an energy of 1, so that all count alike."""
    lines = np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])
    with np.errstate(all="ignore"):
        lines = lines[:: lines.size // MOST_VALUES | 1].astype(complex)
        lines[~(abs(lines) < 1e100)] = 0
    lines = lines[abs(lines).max(axis=1) > 1e-100]
    scaled: Complex = lines / np.sqrt(energy(lines))[:, None]
    return scaled


def likeness(lines: Complex) -> float:
    """The magnitude of the correlation between neighbours, from 0 to 1."""
    later, earlier = lines[:, 1:], lines[:, :-1]
    scale = np.linalg.norm(later) * np.linalg.norm(earlier)
    return float(abs(np.vdot(earlier, later)) / scale) if scale else 0.0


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
