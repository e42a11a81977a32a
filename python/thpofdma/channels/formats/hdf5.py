"""HDF5, also as MATLAB (-v7.3) and Octave (-hdf5) write it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .cells import gather
from .stored import (
    Index,
    OtherVariable,
    Variable,
    is_numeric,
    object_kind,
    selected_shape,
    stored_array,
)

_MATLAB_KINDS = {"char": "text", "logical": "logical", "function_handle": "function"}
_NEWER = "bad version number"  # as libhdf5 says of an object from a later release
_TOO_NEW = (
    f"in a newer format than HDF5 {h5py.version.hdf5_version} reads; save it with numpy.save, or "
    "with h5py's default libver and complex type; or put a newer h5py on PYTHONPATH"
)


@contextmanager
def open_hdf5(path: Path, matlab: bool = False) -> Iterator[list[Variable]]:
    with h5py.File(path, "r") as file:
        yield _Walk(file, matlab).members("", file, set())


class _Walk:
    def __init__(self, file: h5py.File, matlab: bool) -> None:
        self._file, self._matlab = file, matlab
        self._separator = "." if matlab else "/"

    def members(self, prefix: str, group: h5py.Group, seen: set[object]) -> list[Variable]:
        """Each object once, and none behind a link, which could lead to any other file."""
        found: list[Variable] = []
        for key in group:
            # MATLAB keeps the contents of cells and objects under #refs# and #subsystem#.
            bookkeeping = self._matlab and key.startswith("#")
            if not bookkeeping and isinstance(group.get(key, getlink=True), h5py.HardLink):
                try:
                    item = group[key]
                except KeyError as error:
                    if _NEWER not in str(error):
                        raise
                    found.append(OtherVariable(f"{prefix}{key}", _TOO_NEW, is_unknown=True))
                    continue
                if hash(item) not in seen:
                    seen.add(hash(item))
                    found += self._item(f"{prefix}{key}", item, seen)
        return found

    def _item(self, name: str, item: h5py.HLObject, seen: set[object]) -> list[Variable]:
        try:
            attributes = set(item.attrs)
        except RuntimeError as error:
            if _NEWER not in str(error):
                raise
            attributes = set()  # MATLAB's and Octave's, which alone matter, are of old types
        matlab_class = _text(item.attrs["MATLAB_class"]) if "MATLAB_class" in attributes else ""
        if matlab_class in _MATLAB_KINDS:
            return [OtherVariable(name, _MATLAB_KINDS[matlab_class])]
        if "MATLAB_object_decode" in attributes:
            return [OtherVariable(name, object_kind(matlab_class))]
        if "MATLAB_sparse" in attributes:
            return [OtherVariable(name, "sparse matrix")]
        if "MATLAB_empty" in attributes and item.attrs["MATLAB_empty"]:
            return [OtherVariable(name, "empty")]
        if isinstance(item, h5py.Dataset):
            return self._dataset(name, item, self._matlab or bool(matlab_class))
        if not isinstance(item, h5py.Group):
            return []
        if "OCTAVE_NEW_FORMAT" in attributes and "value" in item:
            return self._octave(name, item, seen)
        return self.members(name + self._separator, item, seen)

    def _octave(self, name: str, group: h5py.Group, seen: set[object]) -> list[Variable]:
        kind, value = _text(group["type"][()]), group["value"]
        if "string" in kind or "bool" in kind or "sparse" in kind:
            return [OtherVariable(name, "text" if "string" in kind else kind)]
        if "OCTAVE_EMPTY_MATRIX" in value.attrs:
            return [OtherVariable(name, "empty")]
        if isinstance(value, h5py.Dataset):
            return self._dataset(name, value, column_major=True)
        if kind != "cell":
            return self.members(name + "/", value, seen)
        keys = sorted((key for key in value if key != "dims"), key=lambda key: int(key[1:]))
        shape = tuple(map(int, value["dims"][()][::-1]))
        if math.prod(shape) != len(keys):
            raise ValueError(f"{name} has {len(keys)} cells in the shape {shape}")
        return gather(name, shape, (self._item("", value[key], seen) for key in keys))

    def _dataset(self, name: str, dataset: h5py.Dataset, column_major: bool) -> list[Variable]:
        if dataset.shape is None:
            return [OtherVariable(name, "empty")]
        # MATLAB and Octave store columns first, so HDF5 shows their axes in reverse.
        order = slice(None, None, -1 if column_major else 1)
        shape, dtype = dataset.shape[order], _numpy_dtype(dataset.id.get_type())
        if column_major and h5py.check_ref_dtype(dtype):
            cells = (self._item("", self._file[cell], set()) for cell in dataset[...].flat)
            return gather(name, shape, cells)
        if not is_numeric(dtype):
            is_text = h5py.check_string_dtype(dtype)
            kind = "text" if is_text else "logical" if dtype.kind == "b" else "not numbers"
            return [OtherVariable(name, kind)]
        reference = dataset.ref  # thousands of cells are too many to keep open

        def read(index: Index) -> NDArray[Any]:
            values = _read_slab(self._file[reference], dtype, index[order])
            return values.T if column_major else values

        return [stored_array(name, shape, dtype, read, drops_trailing_axes=column_major)]


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _numpy_dtype(stored: h5py.h5t.TypeID) -> np.dtype[Any]:
    """Keeps a compound type compound: h5py fails on a complex one that NumPy lacks (float16)."""
    if not isinstance(stored, h5py.h5t.TypeCompoundID):
        plain: np.dtype[Any] = stored.dtype
        return plain
    members = range(stored.get_nmembers())
    return np.dtype(
        [
            (stored.get_member_name(i).decode(), _numpy_dtype(stored.get_member_type(i)))
            for i in members
        ]
    )


def _read_slab(dataset: h5py.Dataset, dtype: np.dtype[Any], index: Index) -> NDArray[Any]:
    values = np.empty(selected_shape(dataset.shape, index), dtype)
    try:
        dataset.read_direct(values, index)
    except OSError:
        storage = dataset.id.get_create_plist()
        for number, *_ in map(storage.get_filter, range(storage.get_nfilters())):
            if not h5py.h5z.filter_avail(number):
                raise InputError(
                    f"{dataset.name} is packed by HDF5 filter {number}, which is not installed; "
                    "save it with gzip or without compression"
                ) from None
        raise
    return values
