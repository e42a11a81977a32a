"""Where DC lies among stored subcarriers: first, as an FFT leaves it, or in the middle."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complex, Mask, Real, energy
from ..likeness import lines_along
from .measures import faint

_SEAM = 2.0  # a step between neighbours, over the largest other one, that marks the band's edge


@dataclass(frozen=True)
class Order:
    dc: str  # "first" or "middle"
    reason: str

    def fft_bins(self, n_subcarriers: int) -> list[int]:
        """The stored index of each FFT bin."""
        start = n_subcarriers // 2 if self.dc == "middle" else 0
        return [*range(start, n_subcarriers), *range(start)]


def detect_order(H: Complex, usable: Mask) -> Order:
    """Looks for the edge of the band, which lies opposite DC."""
    half = len(H) // 2
    if len(lines := lines_along(H, 0)):
        usable = usable & ~faint(lines)
    at_ends, at_middle = _empty_run(usable, 0), _empty_run(usable, half)
    if max(at_ends, at_middle) > 1 and at_ends != at_middle:
        if at_ends > at_middle:
            return Order("middle", "the guards are at the ends")
        return Order("first", "the guards are in the middle")
    if at_ends != at_middle:
        return Order("first" if at_ends else "middle", "that bin is empty")

    if usable.sum() >= 8:
        steps = _steps(H[usable])
        ends, middle = 0, int(usable[: (len(H) + 1) // 2].sum()) % len(steps)
        # A missing DC carrier makes a second, smaller jump.
        if max(steps[ends], steps[middle]) > _SEAM * np.delete(steps, [ends, middle]).max():
            if steps[ends] > steps[middle]:
                return Order("middle", "the response jumps between the ends")
            return Order("first", "the response jumps in the middle")
    return Order("first", "assumed, since the values do not tell")


def _empty_run(usable: Mask, boundary: int) -> int:
    """How many empty bins in a row touch the boundary below this bin, around the circle."""
    turned = np.roll(usable, -boundary)
    return int(turned.argmax() + turned[::-1].argmax())


def _steps(H: Complex) -> Real:
    """For each bin, what the bin below fails to predict. Every user counts alike."""
    links = H.reshape(*H.shape[:2], -1)
    below = np.roll(links, 1, axis=0)
    power = np.maximum(energy(links).sum(axis=0), np.finfo(float).tiny)
    turn = np.einsum("nki,nki->k", links, below.conj()) / power
    return np.asarray((energy(links - turn[:, None] * below) / power).sum(axis=1))
