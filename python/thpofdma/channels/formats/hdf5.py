"""HDF5, also as MATLAB (-v7.3) and Octave (-hdf5) write it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .stored import Contents, Index, OtherVariable, StoredArray, Variable, is_numeric

_MATLAB_OTHER_CLASSES = {"char": "text", "cell": "cell array", "logical": "logical"}


@contextmanager
def open_hdf5(path: Path, matlab: bool = False) -> Iterator[Contents]:
    variables: list[Variable] = []

    def visit(name: str, item: h5py.HLObject) -> None:
        # MATLAB keeps the contents of cells and objects under #refs# and #subsystem#.
        if isinstance(item, h5py.Dataset) and not (matlab and name.startswith("#")):
            variables.append(_variable(name.replace("/", ".") if matlab else name, item, matlab))

    with h5py.File(path, "r") as file:
        file.visititems(visit)
        yield Contents("MATLAB v7.3" if matlab else "HDF5", variables)


def _variable(name: str, dataset: h5py.Dataset, matlab: bool) -> Variable:
    matlab_class = dataset.attrs.get("MATLAB_class", "")
    matlab_class = matlab_class.decode() if isinstance(matlab_class, bytes) else str(matlab_class)
    if matlab_class in _MATLAB_OTHER_CLASSES:
        return OtherVariable(name, _MATLAB_OTHER_CLASSES[matlab_class])
    if "MATLAB_object_decode" in dataset.attrs:
        return OtherVariable(name, "object")
    if dataset.shape is None or dataset.attrs.get("MATLAB_empty", 0):
        return OtherVariable(name, "empty")
    dtype = _numpy_dtype(dataset.id.get_type())
    if not is_numeric(dtype):
        return OtherVariable(name, "struct array" if h5py.check_ref_dtype(dtype) else "not numbers")

    # MATLAB and Octave store columns first, so HDF5 shows their axes in reverse.
    column_major = matlab or bool(matlab_class) or "OCTAVE_NEW_FORMAT" in dataset.parent.attrs
    order = slice(None, None, -1 if column_major else 1)

    def read(index: Index) -> NDArray[Any]:
        values = _read_slab(dataset, dtype, index[order])
        return values.T if column_major else values

    return StoredArray(name, dataset.shape[order], dtype, read, column_major)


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
    whole = [isinstance(pick, slice) for pick in index]
    start = tuple(0 if isinstance(pick, slice) else pick for pick in index)
    count = tuple(n if is_whole else 1 for n, is_whole in zip(dataset.shape, whole, strict=True))
    selection = dataset.id.get_space()
    if index:
        selection.select_hyperslab(start, count)
    values = np.empty(count, dtype)
    dataset.id.read(h5py.h5s.create_simple(count), selection, values)
    return values.reshape([n for n, is_whole in zip(count, whole, strict=True) if is_whole])
