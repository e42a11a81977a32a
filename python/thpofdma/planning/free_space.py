"""The transmit directions that are still free on each subcarrier, and users' channels in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..arrays import Complex, Integer, Real


class Modes(NamedTuple):
    """A batch of decompositions left^H diag(gains) right, with one mode in each row.

    Gains descend. A mode that is only rounding error has gain 0 and a zero row in `right`.
    """

    left: Complex  # (batch, modes, N_R)
    gains: Real  # (batch, modes), singular values
    right: Complex  # (batch, modes, N_T)

    def strongest(self, count: int) -> "Modes":
        if count == self.gains.shape[1]:
            return self
        return Modes(self.left[:, :count], self.gains[:, :count], self.right[:, :count])


def side_by_side(owners: Sequence[Integer]) -> Integer:
    """(N, S), from the owners of each slot in turn."""
    return np.array(owners).T.copy()


class FreeSpace:
    """For each subcarrier, the null space of the directions taken so far."""

    def __init__(
        self, channel: Complex, taken: Complex | None = None, probes: Integer | None = None
    ) -> None:
        """`taken` is (N, any, N_T), with rows that are orthonormal or zero. With `probes`, `gains`
        looks only at those subcarriers."""
        self._channel, self._probes = channel, probes
        self._taken: tuple[Complex, ...] = () if taken is None else (taken,)

    def gains(self, users: Integer, count: int) -> Real:
        """The largest singular values (N, users, count) of these users' projected channels."""
        return _kernels.projected_gains(self._channel, self._taken, users, count, self._probes)

    def modes(self, owner: Integer, count: int | None = None) -> Modes:
        """The projected channel of one user on each subcarrier, or its `count` strongest modes.
        -1 gives no modes."""
        count = count or self._channel.shape[2]
        return Modes(*_kernels.projected_svd(self._channel, self._taken, owner, count))

    def take(self, modes: Modes) -> None:
        """Keeps later users out of these modes. An absent mode costs them no dimension."""
        self._taken += (modes.right,)
