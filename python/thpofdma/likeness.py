"""How alike an array's neighbouring values are along one axis, which tells a frequency response."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Complex, energy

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
