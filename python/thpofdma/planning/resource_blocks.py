"""Resource blocks: runs of neighbouring subcarriers that share their owners and QAM sizes."""

from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Integer, Mask, Real

_Array = TypeVar("_Array", bound=NDArray[Any])


class Blocks:
    """The usable subcarriers, cut wherever their number in the whole band is a multiple of `size`.

    A block is short if the band ends in it, or if some of its subcarriers are unusable. With
    `probe`, a scheme may price each block at its middle subcarrier, which is nearly as good.
    """

    def __init__(self, usable: Mask, size: int, probe: bool) -> None:
        self.usable, self.size = usable, size
        _, self._starts, self._block_of, self.widths = np.unique(
            np.flatnonzero(usable) // size,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self.count = len(self.widths)
        self.probes = self._starts + self.widths // 2 if probe and size > 1 else None

    def mean(self, values: Real) -> Real:
        """Over each block, of values whose first axis is the subcarriers or the probes."""
        if len(values) == self.count:
            return values
        means: Real = (np.add.reduceat(values, self._starts).T / self.widths).T
        return means

    def gain(self, gains: Real) -> Real:
        """The singular value that would cost each block as much as its own do."""
        if len(gains) == self.count:
            return gains
        with np.errstate(divide="ignore"):
            return self.mean(gains**-2.0) ** -0.5

    def least(self, values: Integer) -> Integer:
        """Over each block, of values whose first axis is the subcarriers."""
        return values if self.size == 1 else np.minimum.reduceat(values, self._starts)

    def spread(self, values: _Array) -> _Array:
        """Gives each subcarrier its block's value."""
        return values if self.size == 1 else values.take(self._block_of, axis=0)  # type: ignore[return-value]


def blocks_of(usable: Mask, size: int, probe: bool = True) -> Blocks:
    return _remembered(usable.tobytes(), size, probe)


@lru_cache(maxsize=16)
def _remembered(usable: bytes, size: int, probe: bool) -> Blocks:
    return Blocks(np.frombuffer(usable, bool), size, probe)
