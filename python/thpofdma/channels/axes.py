"""What each axis of a stored array means, and how that becomes (subcarrier, user, rx, tx)."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .formats.stored import Index, StoredArray, pair_fields

CHANNEL_AXES = ("subcarrier", "user", "rx", "tx")
AXIS_NAMES = (*CHANNEL_AXES, "snapshot", "reim")


def parse_axes(axes: str | Sequence[str]) -> tuple[str, ...]:
    words = axes.replace(",", " ").split() if isinstance(axes, str) else axes
    names = tuple(str(word).lower() for word in words)
    for name in names:
        if name not in AXIS_NAMES:
            raise InputError(f"--axes has no axis '{name}'; choose from {','.join(AXIS_NAMES)}")
        if names.count(name) > 1:
            raise InputError(f"--axes names '{name}' twice; name each axis of the array once")
    return names


def label_axes(array: StoredArray, names: tuple[str, ...]) -> tuple[str | None, ...] | None:
    """A name for each stored axis, or None if `names` cannot describe the array.

    Stored axes of length 1 may go unnamed.
    """
    shape = array.shape
    if len(names) > len(shape):
        missing_have_length_1 = array.drops_trailing_axes and "reim" not in names[len(shape) :]
        return names[: len(shape)] if missing_have_length_1 else None
    if all(length == 1 for length in shape[len(names) :]):
        return names + (None,) * (len(shape) - len(names))
    if sum(length != 1 for length in shape) == len(names):
        remaining = iter(names)
        return tuple(None if length == 1 else next(remaining) for length in shape)
    return None


@dataclass(frozen=True)
class Layout:
    """A stored shape with a name for each axis; None marks an axis of length 1 to drop."""

    stored_shape: tuple[int, ...]
    labels: tuple[str | None, ...]

    def length(self, name: str) -> int:
        return self.stored_shape[self.labels.index(name)] if name in self.labels else 1

    @property
    def channel_shape(self) -> tuple[int, int, int, int]:
        n_subcarriers, n_users, n_rx, n_tx = map(self.length, CHANNEL_AXES)
        return n_subcarriers, n_users, n_rx, n_tx

    def index(self, snapshot: int) -> Index:
        """Selects one snapshot of the stored array."""
        count = self.length("snapshot")
        if not isinstance(snapshot, Integral) or not 0 <= int(snapshot) < count:
            remedy = (
                f"choose from 0 to {count - 1}"
                if "snapshot" in self.labels
                else "no axis is named 'snapshot': name one in --axes, or leave --snapshot out"
            )
            raise InputError(f"there is no snapshot {snapshot!r}; {remedy}")
        picks: dict[str | None, int] = {"snapshot": int(snapshot), None: 0}
        return tuple(picks.get(label, slice(None)) for label in self.labels)

    def to_channel(self, values: NDArray[Any]) -> NDArray[np.complex128]:
        """Rearranges what `index` selected."""
        kept = [label for label in self.labels if label not in ("snapshot", None)]
        values = values.transpose([kept.index(name) for name in AXIS_NAMES if name in kept])
        if fields := pair_fields(values.dtype):
            real, imaginary = values[fields[0]], values[fields[1]]
        elif "reim" in kept:
            real, imaginary = values[..., 0], values[..., 1]
        else:
            real, imaginary = values.real, values.imag
        channel = np.empty(real.shape, np.complex128)
        channel.real, channel.imag = real, imaginary
        return channel.reshape(self.channel_shape)
