"""Square Gray QAM on the odd integers: its power, the fold, and its errors."""

import math
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..arrays import Complex, Real

if TYPE_CHECKING:
    from .plan import Plan

SIZES = (4, 16, 64, 256, 1024)


def variance(size: ArrayLike, folded: ArrayLike = False) -> Real:
    """The mean power of what a slot sends, and 0 for an unused slot's size of 0."""
    return _kernels.slot_variance(size, folded)


def fold(values: ArrayLike, size: ArrayLike) -> Complex:
    """Both parts modulo 2 sqrt(M), into (-sqrt(M), sqrt(M)]. A size of 0 folds nothing."""
    given, period = np.asarray(values), 2 * np.sqrt(size)
    turns = given / np.where(period > 0, period, np.inf)
    folded: Complex = given - period * (np.ceil(turns.real - 0.5) + 1j * np.ceil(turns.imag - 0.5))
    return folded


def squared_error(received: ArrayLike, sent: ArrayLike, size: ArrayLike) -> Real:
    """What MSE is the mean of: the folded distance squared, whether or not the slot folds."""
    error = fold(np.subtract(received, sent), size)
    squared: Real = error.real**2 + error.imag**2
    return squared


def theoretical_ber(plan: "Plan", user: int) -> float:
    """A user's BER at its target MSE, over its mix of sizes and of folded and unfolded slots."""
    mine = plan.owner == user
    kinds = Counter(zip(plan.qam[mine].tolist(), plan.folded[mine].tolist(), strict=True))
    rates = [bit_error_rate(size, float(plan.mse[user]), folded) for size, folded in kinds]
    bits = [count * math.log2(size) for (size, _), count in kinds.items()]
    return float(np.average(rates, weights=bits))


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
