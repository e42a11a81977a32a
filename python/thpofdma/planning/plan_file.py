"""The plan file: a NumPy .npz archive with a format name, a version, and a plan's fields."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_PLAN_BYTES
from ..storage import PathLike, atomic_write

FORMAT = "gr-thpofdma plan"
VERSION = 1

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    KeyError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def write(path: PathLike, fields: Mapping[str, Any]) -> None:
    with atomic_write(path) as file:
        np.savez(file, format=FORMAT, version=VERSION, **fields)


def read(path: PathLike, array_types: Mapping[str, type]) -> dict[str, Any]:
    """The scheme's name and the arrays named in `array_types`."""
    try:
        with zipfile.ZipFile(path) as archive:
            if "format.npy" not in archive.namelist() or _member(archive, "format", str) != FORMAT:
                raise InputError(f"{path} is not a plan; give a file that Plan.save wrote")
            version = int(_member(archive, "version", int))
            if version != VERSION:
                raise InputError(
                    f"{path} is a plan of format version {version}, and this release reads "
                    f"version {VERSION}; upgrade gr-thpofdma"
                )
            arrays = {name: _member(archive, name, kind) for name, kind in array_types.items()}
            return {"scheme": str(_member(archive, "scheme", str)), **arrays}
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    except _DAMAGE as error:
        raise InputError(f"{path} is cut, damaged or no plan ({error}); save it again") from error


def _member(archive: zipfile.ZipFile, name: str, kind: type) -> NDArray[Any]:
    """One array, once its header shows the right kind of value and a sane size."""
    with archive.open(f"{name}.npy") as file:
        if npy.read_magic(file) != (1, 0):
            raise ValueError(f"{name} has an unknown header")
        shape, _, dtype = npy.read_array_header_1_0(file)
        if dtype.kind != np.dtype(kind).kind:
            raise ValueError(f"{name} holds {dtype}")
        if math.prod(shape) * dtype.itemsize > MAX_PLAN_BYTES:
            raise ValueError(f"{name} has shape {shape}, past the size limit")
        file.seek(0)
        values: NDArray[Any] = npy.read_array(file, allow_pickle=False)
        return values
