"""NumPy's .npy and .npz."""

import functools
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .stored import Index, OtherVariable, Variable, check_unpacked_size, is_numeric, stored_array

_KINDS = {"U": "text", "S": "text", "b": "logical"}
_PICKLED = "pickled Python objects, which are never loaded; stack them and save again"


@contextmanager
def open_npy(path: Path) -> Iterator[list[Variable]]:
    with path.open("rb") as file:
        yield [_variable("", file, lambda _: np.load(path, mmap_mode="r", allow_pickle=False))]


@contextmanager
def open_npz(path: Path) -> Iterator[list[Variable]]:
    with zipfile.ZipFile(path) as archive:
        yield [_member(archive, entry) for entry in archive.infolist()]


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Variable:
    name = entry.filename.removesuffix(".npy")
    if name == entry.filename:
        return OtherVariable(name, "not a NumPy array")

    @functools.cache
    def load(n_bytes: int) -> Any:
        check_unpacked_size(name, n_bytes)
        with archive.open(entry) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with archive.open(entry) as file:
        return _variable(name, file, load)


def _variable(name: str, file: IO[bytes], load: Callable[[int], Any]) -> Variable:
    """What the header in `file` describes. `load` is told its size in bytes."""
    npy = np.lib.format
    # Version 3 differs from version 2 only in how it encodes the names of fields.
    if npy.read_magic(file)[0] == 1:
        shape, _, dtype = npy.read_array_header_1_0(file)
    else:
        shape, _, dtype = npy.read_array_header_2_0(file)
    if not is_numeric(dtype):
        kind = _PICKLED if dtype.hasobject else _KINDS.get(dtype.kind, f"{dtype} values")
        return OtherVariable(name, kind)

    def read(index: Index) -> NDArray[Any]:
        return np.asarray(load(math.prod(shape) * dtype.itemsize)[index])

    return stored_array(name, shape, dtype, read)
