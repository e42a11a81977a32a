"""MATLAB's v5 format, which `save` also writes for -v6 and -v7.

`scipy.io` is not used: it cannot tell from the headers what is complex, how large a variable is
unpacked or what a struct holds, and a damaged type code crashes the interpreter in it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .matlab5_stream import VariableStream
from .stored import (
    MAX_UNPACKED_BYTES,
    Contents,
    Index,
    OtherVariable,
    StoredArray,
    Variable,
    check_unpacked_size,
)

HEADER_BYTES = 128

_STRUCT, _OPAQUE = 2, 17
_CLASS_MASK, _LOGICAL_FLAG, _COMPLEX_FLAG = 0xFF, 0x200, 0x800
_NUMERIC_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_OTHER_CLASSES = {1: "cell array", _STRUCT: "struct array", 4: "text", 5: "sparse matrix"}


@contextmanager
def open_matlab5(path: Path) -> Iterator[Contents]:
    with path.open("rb") as file:
        byte_order = "<" if file.read(HEADER_BYTES).endswith(b"IM") else ">"
        variables: list[Variable] = []
        start, file_bytes = HEADER_BYTES, path.stat().st_size
        while start < file_bytes:
            stream = VariableStream(file, byte_order, start)
            if stream.end > file_bytes:
                raise EOFError(f"{file_bytes} of at least {stream.end} bytes are there")
            variables += _variables(stream)
            start = stream.end
        # MATLAB keeps the contents of its objects in one nameless variable.
        yield Contents("MATLAB v5", [variable for variable in variables if variable.name])


def _variables(stream: VariableStream, field_name: str = "") -> Iterator[Variable]:
    """The matrix that starts here or, if it is a single struct, its fields."""
    flags = stream.integers()[0]
    matlab_class = flags & _CLASS_MASK
    shape = () if matlab_class == _OPAQUE else tuple(stream.integers())
    own_name = stream.text()
    name = field_name or own_name
    if flags & _LOGICAL_FLAG:
        yield OtherVariable(name, "logical")
    elif matlab_class in _NUMERIC_CLASSES:
        yield _array(stream, name, shape, flags)
    elif matlab_class != _STRUCT or set(shape) != {1}:
        yield OtherVariable(name, _OTHER_CLASSES.get(matlab_class, "object"))
    elif stream.n_bytes > MAX_UNPACKED_BYTES:
        yield OtherVariable(name, "struct past the size limit")
    else:
        yield from _fields(stream, name)


def _fields(stream: VariableStream, struct_name: str) -> Iterator[Variable]:
    width, padded_names = stream.integers()[0], stream.text()
    for start in range(0, len(padded_names), max(width, 1)):
        field = padded_names[start : start + width].partition("\0")[0]
        _, n_bytes = stream.tag()
        end = stream.position + n_bytes
        if n_bytes:
            yield from _variables(stream, f"{struct_name}.{field}")
        stream.skip_to(end)


def _array(stream: VariableStream, name: str, shape: tuple[int, ...], flags: int) -> StoredArray:
    part = np.dtype(_NUMERIC_CLASSES[flags & _CLASS_MASK])
    dtype = np.dtype([("real", part), ("imag", part)]) if flags & _COMPLEX_FLAG else part
    values_position = stream.position

    def read(index: Index) -> NDArray[Any]:
        check_unpacked_size(name, stream.n_bytes)
        source = stream.rewound()
        source.skip_to(values_position)
        values = np.array(source.numbers(shape)[index]).astype(dtype)
        if dtype.names:
            values["imag"] = source.numbers(shape)[index]
        source.verify_checksum()
        return values

    return StoredArray(name, shape, dtype, read, drops_trailing_axes=True)
