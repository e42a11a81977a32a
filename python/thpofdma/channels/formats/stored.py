"""What a file's header says about one array, before any of its values is read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError

# A compressed .npz or MATLAB v5 variable is unpacked whole, even to get one snapshot of it.
MAX_UNPACKED_BYTES = 2**31

Index = tuple[slice, ...]
Reader = Callable[[Index], NDArray[Any]]

PART_NAMES = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))


@dataclass(frozen=True, eq=False)
class StoredArray:
    """A numeric array, with its axes in the order that the program which wrote it shows."""

    name: str
    shape: tuple[int, ...]
    part_dtype: np.dtype[Any]  # of a real or an imaginary part
    is_complex: bool
    read: Reader
    drops_trailing_axes: bool = False  # MATLAB saves a (64, 8, 2, 1) array as (64, 8, 2)
    aliases: tuple[str, ...] = ()
    hidden: bool = False  # neither listed nor chosen, but it can be named
    n_cell_axes: int = 0  # leading axes that count cells
    cells: Mapping[int, "Variable"] = field(default_factory=dict)
    least_shape: tuple[int, ...] = ()  # if cells differ: beyond this, some are padded with zeros

    def __str__(self) -> str:
        kind = "complex" if self.is_complex else "real"
        cells = " in cells" if self.n_cell_axes else ""
        return f"{self.name} {self.shape} {kind} {self.part_dtype.name}{cells}".lstrip()


@dataclass(frozen=True, eq=False)
class OtherVariable:
    """Anything else in a file. It is never read, only listed in messages."""

    name: str
    kind: str
    hidden: bool = False
    cells: Mapping[int, "Variable"] = field(default_factory=dict)
    is_unknown: bool = False  # not even its shape could be read

    @property
    def may_hold_a_channel(self) -> bool:
        return self.kind not in ("text", "logical", "empty")

    def __str__(self) -> str:
        return f"{self.name} ({self.kind})".lstrip()


Variable = StoredArray | OtherVariable


def stored_array(
    name: str, shape: tuple[int, ...], dtype: np.dtype[Any], read: Reader, **details: Any
) -> StoredArray:
    """The array of a numeric `dtype`, which may be a pair of fields for I and Q."""
    fields = _pair_fields(dtype)
    if fields is None:
        part = np.empty(0, dtype).real.dtype
        return StoredArray(name, shape, part, dtype.kind == "c", read, **details)

    def read_pairs(index: Index) -> NDArray[Any]:
        pairs = read(index)
        return complex_from(pairs[fields[0]], pairs[fields[1]])

    return StoredArray(name, shape, dtype[fields[0]], True, read_pairs, **details)


def complex_from(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[np.complex128]:
    values = np.empty(real.shape, np.complex128)
    values.real, values.imag = real, imaginary  # 1j * NaN would spoil both parts
    return values


def selected_shape(shape: tuple[int, ...], index: Index) -> tuple[int, ...]:
    return tuple(len(range(n)[part]) for n, part in zip(shape, index, strict=True))


def is_numeric(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "iufc" or _pair_fields(dtype) is not None


def object_kind(matlab_class: str) -> str:
    if matlab_class == "qd_channel":
        return "QuaDRiGa object, which is not read; save it with its method mat_save"
    return "text" if matlab_class == "string" else f"{matlab_class} object"


def check_unpacked_size(name: str, n_bytes: int) -> None:
    if n_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to {n_bytes / 2**30:.1f} GiB, and the limit in this format is "
            f"{MAX_UNPACKED_BYTES / 2**30:.0f} GiB; save less of it, or save it as .npy, HDF5 or "
            "MATLAB v7.3, from which one snapshot is read alone"
        )


def _pair_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    names = dtype.names or ()
    if len(names) != 2 or any(dtype[name].kind not in "iuf" for name in names):
        return None
    spelling = {name.lower(): name for name in names}
    for real, imaginary in PART_NAMES:
        if spelling.keys() == {real, imaginary}:
            return spelling[real], spelling[imaginary]
    return None
