"""What a file's header says about one array, before any of its values is read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError

# A compressed .npz or MATLAB v5 variable is unpacked whole, even to get one snapshot of it.
MAX_UNPACKED_BYTES = 2**31

Index = tuple[int | slice, ...]

_PAIR_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


@dataclass(frozen=True)
class StoredArray:
    """A numeric array, with its axes in the order that the program which wrote it shows."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Index], NDArray[Any]]
    # MATLAB saves a (64, 8, 2, 1) array as (64, 8, 2).
    drops_trailing_axes: bool = False

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c" or pair_fields(self.dtype) is not None

    @property
    def part_dtype(self) -> np.dtype[Any]:
        """The type of a real or an imaginary part."""
        fields = pair_fields(self.dtype)
        return self.dtype[fields[0]] if fields else np.empty(0, self.dtype).real.dtype

    def __str__(self) -> str:
        kind = "complex" if self.is_complex else "real"
        return f"{self.name} {self.shape} {kind} {self.part_dtype.name}".lstrip()


@dataclass(frozen=True)
class OtherVariable:
    """Anything else in a file. It is never read, only listed in messages."""

    name: str
    kind: str

    def __str__(self) -> str:
        return f"{self.name} ({self.kind})".lstrip()


Variable = StoredArray | OtherVariable


@dataclass(frozen=True)
class Contents:
    format_name: str
    variables: list[Variable]


def pair_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The names of the real and imaginary fields, if `dtype` is a compound complex type."""
    names = dtype.names or ()
    if len(names) != 2 or any(dtype[name].kind not in "iuf" for name in names):
        return None
    spelling = {name.lower(): name for name in names}
    for real, imaginary in _PAIR_FIELDS:
        if spelling.keys() == {real, imaginary}:
            return spelling[real], spelling[imaginary]
    return None


def is_numeric(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "iufc" or pair_fields(dtype) is not None


def check_unpacked_size(name: str, n_bytes: int) -> None:
    if n_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to {n_bytes / 2**30:.1f} GiB, and the limit in this format is "
            f"{MAX_UNPACKED_BYTES / 2**30:.0f} GiB; save less of it, or save it as .npy, HDF5 or "
            "MATLAB v7.3, from which one snapshot is read alone"
        )
