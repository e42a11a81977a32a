"""Reads a channel from .npy, .npz, MATLAB and HDF5 files."""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import check_shape
from .axes import CHANNEL_AXES, Layout, label_axes, parse_axes
from .axis_questions import example_axes, question_about
from .formats import open_contents
from .formats.stored import StoredArray
from .variables import named_array, only_plausible_array


@dataclass(frozen=True)
class ChannelFile:
    """A channel, and a line that says how it was read."""

    H: NDArray[np.complex128]
    description: str


def load_channel(
    path: str | os.PathLike[str],
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    snapshot: int | None = None,
) -> NDArray[np.complex128]:
    """Reads H, complex (N, K, N_R, N_T), from a .npy, .npz, MATLAB or HDF5 file.

    Values keep their scale, and guard subcarriers stay in place: `allocate` skips them.

    Args:
        path: The file. Its content decides the format, not its extension.
        variable: The array's name, needed only if several could be the channel.
        axes: The stored order, such as "user,subcarrier,rx,tx", from subcarrier, user, rx, tx,
            snapshot and reim. An axis left out has length 1. Default: "subcarrier,user,rx,tx".
        snapshot: The index on the snapshot axis, counted from 0. Default: 0.

    Raises:
        ValueError: The file is unreadable, too large or ambiguous. The message names the file,
            the cause and the remedy.
    """
    return read_channel(path, variable, axes, snapshot).H


def read_channel(
    path: str | os.PathLike[str],
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    snapshot: int | None = None,
) -> ChannelFile:
    """`load_channel`, with a description for reports."""
    if not os.fspath(path):
        raise InputError("the channel file's name is empty; name a file that holds the channel")
    names = parse_axes(axes or ())
    snapshot = 0 if snapshot is None else snapshot
    # Bytes of a file name that are not UTF-8 would fail when the name is printed.
    shown_path = os.fsencode(path).decode(errors="replace")
    with _errors_naming(shown_path), ExitStack() as stack:
        with _library_errors():
            contents = stack.enter_context(open_contents(Path(os.path.expanduser(path))))
        if variable:
            array = named_array(contents.variables, variable)
        else:
            array = only_plausible_array(contents.variables, names)
        layout = _named_layout(array, names) if names else _default_layout(array)
        _check_values(array, layout)
        index = layout.index(snapshot)
        with _library_errors():
            channel = layout.to_channel(array.read(index))
    how = _describe(array, layout, snapshot)
    return ChannelFile(channel, f"{shown_path} ({contents.format_name}): {how}")


def _default_layout(array: StoredArray) -> Layout:
    layout = Layout(array.shape, CHANNEL_AXES)
    question = question_about(array)
    if question is None:
        return layout
    if len(array.shape) == len(CHANNEL_AXES):
        try:
            check_shape(layout.channel_shape)
        except InputError as error:
            raise InputError(f"{error}\n{question}") from None
    raise InputError(question)


def _named_layout(array: StoredArray, names: tuple[str, ...]) -> Layout:
    labels = label_axes(array, names)
    if labels is None:
        raise InputError(
            f"{array} has {len(array.shape)} axes, but --axes {','.join(names)} names "
            f"{len(names)}; name each in order, such as --axes {example_axes(array)}"
        )
    return Layout(array.shape, labels)


def _check_values(array: StoredArray, layout: Layout) -> None:
    """Everything that the header can tell, so that nothing is read only to be refused."""
    if min(array.shape, default=1) < 1:
        raise InputError(f"{array} has no values; save the channel again")
    if "reim" in layout.labels and array.is_complex:
        raise InputError(f"{array} is complex already; leave 'reim' out of --axes")
    if "reim" in layout.labels and layout.length("reim") != 2:
        raise InputError(
            f"the 'reim' axis of {array} has length {layout.length('reim')}, not 2; "
            "check the order in --axes"
        )
    if array.part_dtype.kind == "u":
        raise InputError(
            f"{array} is unsigned, so its zero level is unknown; "
            "subtract that level and save signed values"
        )
    check_shape(layout.channel_shape)


def _describe(array: StoredArray, layout: Layout, snapshot: int) -> str:
    order = ",".join(label or "-" for label in layout.labels)
    text = f"{array}, read as {order}"
    if "snapshot" in layout.labels:
        text += f", snapshot {snapshot} of 0 to {layout.length('snapshot') - 1}"
    return text


@contextmanager
def _errors_naming(path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


@contextmanager
def _library_errors() -> Iterator[None]:
    """NumPy, SciPy, h5py, zipfile and zlib raise a dozen kinds of error on a damaged file."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise InputError(_explain(error)) from error


def _explain(error: Exception) -> str:
    code = error.errno if isinstance(error, OSError) else None
    if isinstance(error, MemoryError) or code == errno.ENOMEM:
        return "there is not enough memory to read it; save a smaller part of the channel"
    if code == errno.EAGAIN:
        return "another program is writing the file; close it there, or read a copy"
    if code in (errno.EACCES, errno.ENAMETOOLONG):
        return f"{os.strerror(code).lower()}; check the name and who may read the file"
    return f"the file is cut short or damaged ({error}); copy or save it again"
