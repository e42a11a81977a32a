"""Lists the variables of a file from its headers. The first bytes decide the format."""

from contextlib import AbstractContextManager
from pathlib import Path

from ...errors import InputError
from .matlab5 import HEADER_BYTES, open_matlab5
from .numpy_files import open_npy, open_npz
from .stored import Contents

_MATLAB5_MARKS = (b"\x00\x01IM", b"\x01\x00MI")
_MATLAB73_MARKS = (b"\x00\x02IM", b"\x02\x00MI")
_PICKLE_MARKS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")


def open_contents(path: Path) -> AbstractContextManager[Contents]:
    """The file's variables, which can be read until the context ends."""
    head = _first_bytes(path)
    matlab_mark = head[HEADER_BYTES - 4 :]
    if head.startswith(b"\x93NUMPY"):
        return open_npy(path)
    if head.startswith(b"PK"):
        return open_npz(path)
    if matlab_mark in _MATLAB5_MARKS:
        return open_matlab5(path)

    # h5py is slow to import, and the formats above do not need it.
    from h5py import is_hdf5

    from .hdf5 import open_hdf5

    if matlab_mark in _MATLAB73_MARKS or is_hdf5(path):
        return open_hdf5(path, matlab=matlab_mark in _MATLAB73_MARKS)
    raise InputError(_why_unknown(head))


def _first_bytes(path: Path) -> bytes:
    if not path.exists():
        raise InputError("no such file; check the name and the folder")
    if not path.is_file():
        what = "a folder" if path.is_dir() else "a pipe or a device"
        raise InputError(f"this is {what}; name a file that holds the channel")
    with path.open("rb") as file:
        head = file.read(HEADER_BYTES)
    if not head:
        raise InputError("the file is empty; copy or save it again")
    return head


def _why_unknown(head: bytes) -> str:
    if head.startswith(_PICKLE_MARKS):
        return (
            "this is a Python pickle, which is never loaded, because loading can run code; "
            "save the array with numpy.save"
        )
    if head.startswith(b"version https://git-lfs"):
        return "this is a Git LFS pointer, not the data; run `git lfs pull` in its repository"
    if head.startswith(b"# Created by Octave"):
        return "this is Octave's text format; save the array with `save -v7`"
    return (
        "the file is cut short, or is not .npy, .npz, MATLAB (v5 to v7.3) or HDF5; "
        "copy it again, or save the array in one of these formats"
    )
