"""NumPy's .npy and .npz."""

import functools
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .stored import (
    Contents,
    Index,
    OtherVariable,
    Variable,
    check_unpacked_size,
    is_numeric,
    stored_array,
)


@dataclass(frozen=True)
class _Header:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    offset: int

    @property
    def n_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def check_complete(self, stored_bytes: int) -> None:
        if stored_bytes < self.offset + self.n_bytes:
            raise EOFError(f"{stored_bytes} of {self.offset + self.n_bytes} bytes are there")


@contextmanager
def open_npy(path: Path) -> Iterator[Contents]:
    with path.open("rb") as file:
        header = _read_header(file)

    def read(index: Index) -> NDArray[Any]:
        header.check_complete(path.stat().st_size)
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False)[index])

    numeric = is_numeric(header.dtype)
    array = stored_array("", header.shape, header.dtype, read) if numeric else _other("", header)
    yield Contents("NumPy .npy", [array])


@contextmanager
def open_npz(path: Path) -> Iterator[Contents]:
    with zipfile.ZipFile(path) as archive:
        yield Contents("NumPy .npz", [_member(archive, entry) for entry in archive.infolist()])


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Variable:
    name = entry.filename.removesuffix(".npy")
    if name == entry.filename:
        return OtherVariable(name, "not a NumPy array")
    with archive.open(entry) as file:
        header = _read_header(file)
    if not is_numeric(header.dtype):
        return _other(name, header)

    @functools.cache
    def load() -> NDArray[Any]:
        check_unpacked_size(name, header.n_bytes)
        header.check_complete(entry.file_size)
        with archive.open(entry) as file:
            return np.asarray(np.lib.format.read_array(file, allow_pickle=False))

    def read(index: Index) -> NDArray[Any]:
        return np.asarray(load()[index])

    return stored_array(name, header.shape, header.dtype, read)


def _read_header(file: IO[bytes]) -> _Header:
    npy = np.lib.format
    major, _ = npy.read_magic(file)
    # Version 3 differs from version 2 only in how it encodes the names of fields.
    if major == 1:
        shape, _, dtype = npy.read_array_header_1_0(file)
    else:
        shape, _, dtype = npy.read_array_header_2_0(file)
    return _Header(shape, dtype, file.tell())


def _other(name: str, header: _Header) -> OtherVariable:
    if header.dtype.hasobject:
        return OtherVariable(
            name, "pickled Python objects, which are never loaded; stack them and save again"
        )
    kinds = {"U": "text", "S": "text", "b": "logical"}
    return OtherVariable(name, kinds.get(header.dtype.kind, f"{header.dtype} values"))
