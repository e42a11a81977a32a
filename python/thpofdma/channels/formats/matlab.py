"""MATLAB's formats v4 and v5 (which `save` also writes for -v6 and -v7), through SciPy."""

import functools
import io
import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io

from .caps import allow
from .cells import gather
from .stored import (
    MAX_UNPACKED_BYTES,
    OtherVariable,
    StoredArray,
    Variable,
    check_unpacked_size,
    object_kind,
    stored_array,
)

_HEADER_BYTES, _TAG_BYTES, _PEEK_BYTES = 128, 8, 4096
_COMPRESSED = 15
_OBJECT_CLASS, _COMPLEX_FLAG = 17, 0x800
_CONTAINERS = ("cell", "struct", "object")
_KINDS = {"char": "text", "sparse": "sparse matrix"}


@contextmanager
def open_matlab4(path: Path) -> Iterator[list[Variable]]:
    check_unpacked_size("the file", path.stat().st_size)
    allow(path.stat().st_size)
    with path.open("rb") as file:
        loaded = scipy.io.loadmat(file)
    yield [v for item in loaded.items() for v in _variables(*item)]


@contextmanager
def open_matlab5(path: Path) -> Iterator[list[Variable]]:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        variables: list[Variable] = []
        start, file_bytes = _HEADER_BYTES, path.stat().st_size
        while start < file_bytes:
            found, start = _top_level(file, header, start, file_bytes)
            variables += found
        yield variables


def _top_level(
    file: IO[bytes], header: bytes, start: int, file_bytes: int
) -> tuple[list[Variable], int]:
    """What the variable at `start` holds, and where the next one starts.

    SciPy lists a variable's name and shape without unpacking it, but not its size nor whether it
    is complex, and it fails on a file with an object. So we look at the first words ourselves, and
    show SciPy one variable at a time.
    """
    order = "<" if header.endswith(b"IM") else ">"
    file.seek(start)
    head = file.read(_PEEK_BYTES)
    kind, stored_bytes = struct.unpack_from(order + "II", head)
    end = start + _TAG_BYTES + stored_bytes
    if end > file_bytes:
        raise EOFError(f"{file_bytes} of at least {end} bytes are there")
    head = head[: end - start]
    if kind == _COMPRESSED:
        head = zlib.decompressobj().decompress(head[_TAG_BYTES:], _PEEK_BYTES)
    _, n_bytes, _, _, flags = struct.unpack_from(order + "5I", head)
    if flags & 0xFF == _OBJECT_CLASS:
        name, _, class_name = map(bytes.decode, re.findall(rb"[A-Za-z][\w.]*", head[24:])[:3])
        return [OtherVariable(name, object_kind(class_name))], end
    (name, shape, class_name), *_ = scipy.io.whosmat(io.BytesIO(header + head))

    @functools.cache
    def load() -> Any:
        check_unpacked_size(name, n_bytes)
        allow(n_bytes if class_name in _CONTAINERS else max(n_bytes, 4 * math.prod(shape)))
        file.seek(start)
        return scipy.io.loadmat(io.BytesIO(header + file.read(end - start)))[name]

    if name == "__function_workspace__":  # the contents of objects, in a form of MATLAB's own
        return [], end
    return _listed(name, shape, class_name, bool(flags & _COMPLEX_FLAG), n_bytes, load), end


def _listed(
    name: str,
    shape: tuple[int, ...],
    class_name: str,
    is_complex: bool,
    n_bytes: int,
    load: Callable[[], Any],
) -> list[Variable]:
    if class_name in _CONTAINERS:
        if n_bytes > MAX_UNPACKED_BYTES:
            return [OtherVariable(name, f"{class_name} past the size limit of 2 GiB")]
        return _variables(name, load())
    if not re.fullmatch(r"double|single|u?int\d+", class_name):
        return [OtherVariable(name, _KINDS.get(class_name, class_name))]
    part = np.dtype(class_name)
    return [StoredArray(name, shape, part, is_complex, lambda index: load()[index], True)]


def _variables(name: str, value: Any) -> list[Variable]:
    """What SciPy has loaded, with structs opened and cells stacked."""
    if type(value) is not np.ndarray:
        kind = object_kind(getattr(value, "classname", "MATLAB"))
        return [OtherVariable(name, "sparse matrix" if hasattr(value, "nnz") else kind)]
    if value.size == 0:
        return [OtherVariable(name, "empty")]
    if value.dtype.kind in "iufc":
        read = value.__getitem__
        return [stored_array(name, value.shape, value.dtype, read, drops_trailing_axes=True)]
    if value.dtype.names and value.size == 1:
        return _fields(name, value.flat[0])
    if value.dtype.names:
        return gather(name, value.shape, (_fields("", each) for each in value.ravel("F")))
    if value.dtype.kind == "O":
        return gather(name, value.shape, (_variables("", each) for each in value.ravel("F")))
    return [OtherVariable(name, "text")]


def _fields(name: str, record: Any) -> list[Variable]:
    return [v for field in record.dtype.names for v in _variables(f"{name}.{field}", record[field])]
