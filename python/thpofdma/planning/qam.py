"""Square Gray QAM on the odd integers: its power and its bit error rate."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Real

SIZES = (4, 16, 64, 256, 1024)


def variance(size: ArrayLike) -> Real:
    """The mean power 2 (M - 1) / 3 of a constellation, and 0 for an unused slot's size of 0."""
    power: Real = np.maximum(np.asarray(size) - 1, 0) * (2 / 3)
    return power


def bit_error_rate(size: int, mse: float, folded: bool) -> float:
    """The exact BER in complex Gaussian noise of variance `mse`.

    Folding gives the outer levels a second neighbour, so it raises the rate.
    """
    side = math.isqrt(size)
    deviation = math.sqrt(mse / 2)
    bits = side.bit_length() - 1
    if folded and deviation > 4 * side:
        return 0.5  # the noise wraps around so often that it is uniform
    reach = math.ceil(5 * deviation) + 1 if folded else min(math.ceil(5 * deviation) + 1, side)

    def gray(level: int) -> int:
        level = level % side if folded else min(max(level, 0), side - 1)
        return level ^ (level >> 1)

    # Crossing each decision threshold changes the number of wrong bits by one, up or down.
    wrong = 0.0
    for step in range(1, reach + 1):
        beyond = math.erfc((2 * step - 1) / (deviation * math.sqrt(2))) / 2
        for sent in range(side):
            before, after = (gray(sent) ^ gray(sent + k) for k in (step - 1, step))
            wrong += 2 * beyond * (after.bit_count() - before.bit_count())  # both directions
    return wrong / (side * bits)
