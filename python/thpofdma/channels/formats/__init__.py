"""Lists the variables of a file from its headers. The first bytes decide the format."""

import struct
from contextlib import AbstractContextManager
from pathlib import Path

from ...errors import InputError
from . import caps
from .numpy_files import open_npy, open_npz
from .stored import MAX_UNPACKED_BYTES, Variable

_HEAD_BYTES = 128
_MATLAB_MARKS = {b"\0\1IM": "v5", b"\1\0MI": "v5", b"\0\2IM": "v7.3", b"\2\0MI": "v7.3"}
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_NOT_READ = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "this is a Python pickle, which is never "
    "loaded, because loading can run code; save the array with numpy.save",
    (b"version https://git-lfs",): "this is a Git LFS pointer, not the data; run `git lfs pull` "
    "in its repository",
    (b"# Created by Octave",): "this is Octave's text format; save the array with `save -v7`",
    (b"Octave-1-",): "this is Octave's own binary format; save the array with `save -v7`",
    (b"\x1f\x8b",): "this is compressed with gzip; unpack it, or in Octave use `save -v7`",
}


def format_of(path: Path) -> str:
    head = _first_bytes(path)
    if head.startswith(b"\x93NUMPY"):
        return "NumPy .npy"
    if head.startswith(b"PK"):
        return "NumPy .npz"
    if version := _MATLAB_MARKS.get(head[_HEAD_BYTES - 4 :]):
        return f"MATLAB {version}"
    if _is_hdf5(path):
        return "HDF5"
    if _is_matlab4(head):
        return "MATLAB v4"
    for marks, reason in _NOT_READ.items():
        if head.startswith(marks):
            raise InputError(reason)
    raise InputError(
        "the file is cut short, or is not .npy, .npz, MATLAB (v4 to v7.3) or HDF5; copy it again, "
        "or save the array in one of these formats (csiread reads Wi-Fi captures into NumPy)"
    )


def open_variables(path: Path) -> AbstractContextManager[list[Variable]]:
    """The file's variables, which can be read until the context ends."""
    kind = format_of(path)
    if kind.startswith("NumPy"):
        return open_npy(path) if kind == "NumPy .npy" else open_npz(path)
    # Imported here, so that only the child process loads SciPy's and HDF5's readers.
    if kind in ("MATLAB v4", "MATLAB v5"):
        from .matlab import open_matlab4, open_matlab5

        opened = open_matlab4(path) if kind == "MATLAB v4" else open_matlab5(path)
    else:
        from .hdf5 import open_hdf5

        opened = open_hdf5(path, matlab=kind == "MATLAB v7.3")
    caps.allow(min(path.stat().st_size, MAX_UNPACKED_BYTES // 4))  # to list what it holds
    return opened


def _first_bytes(path: Path) -> bytes:
    if not path.exists():
        raise InputError(f"no such file in {path.parent}; check the name and the folder")
    if not path.is_file():
        what = "a folder" if path.is_dir() else "a pipe or a device"
        raise InputError(f"this is {what}; name a file that holds the channel")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise InputError("the file is empty; copy or save it again")
    return head


def _is_hdf5(path: Path) -> bool:
    """The mark may follow a user's block of 512 bytes times a power of two."""
    with path.open("rb") as file:
        for offset in (0, *(2**n for n in range(9, path.stat().st_size.bit_length()))):
            file.seek(offset)
            if file.read(len(_HDF5_MARK)) == _HDF5_MARK:
                return True
    return False


def _is_matlab4(head: bytes) -> bool:
    """This format has no mark: it starts with a type, a shape, a complex flag and a name."""
    for order, first_type in (("<", 0), (">", 1000)):
        kind, _, _, is_complex, name_bytes = struct.unpack_from(order + "5I", head.ljust(20))
        if 0 <= kind - first_type <= 52 and is_complex <= 1 and 2 <= name_bytes <= 64:
            return head[20 : 19 + name_bytes].decode("latin-1").isidentifier()
    return False
