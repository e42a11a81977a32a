"""Opens a file, finds the channel in it, and reads the part that the options choose."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_COEFFICIENTS, MAX_USERS, check_shape
from .axes import CHANNEL_AXES, PRESETS, UNNAMED, Layout, label_axes, response_axis
from .composites import with_composites
from .formats import caps, open_variables
from .formats.stored import StoredArray, Variable
from .options import Options, check_runs, format_runs
from .paths import delay_layout, delays_along, likely_delays
from .presets import preset_axes, preset_warnings, shape_of
from .questions import facts, question_about
from .variables import listing, may_be_complex, named_array, only_plausible_array, or_one_cell


@dataclass(frozen=True)
class Extract:
    """Values (subcarrier or tap or path, user, rx, tx) as stored, and how they were read."""

    response_axis: str
    values: NDArray[Any]
    delays: NDArray[Any] | None
    description: str
    warnings: list[str]


def extract(path: Path, options: Options) -> Extract:
    with library_errors(), ExitStack() as stack:
        variables = with_composites(stack.enter_context(open_variables(path)))
        preset = options.axes[0] if options.axes and options.axes[0] in PRESETS else ""
        if options.variable:
            array = named_array(variables, options.variable)
        else:
            array = only_plausible_array(variables, () if preset else options.axes)
        if min(array.shape, default=1) < 1:
            raise InputError(f"{array} has no values; save the channel again")

        names = options.axes
        if preset:
            names = preset_axes(preset, array, variables, bool(options.spacing or options.delays))
        if not options.axes:
            layout = _unnamed(array, variables, options)
        elif names and (labels := label_axes(array, names)) is not None:
            layout = Layout(array, labels)
        else:
            meant = f"stands for {shape_of(preset)}" if preset else f"names {len(names)}"
            raise InputError(
                f"{array} has {len(array.shape)} axes, but --axes {','.join(options.axes)} "
                f"{meant}.\n{facts(array, variables)}"
            )
        kind, how = response_axis(names), _describe(layout, options)
        _check_options(kind, options)
        _check_header(layout, kind, options)
        delays = _delays(layout, variables, options, stack) if kind == "path" else None
        return Extract(
            kind,
            layout.read(options.index, options.users),
            None if delays is None else delays.read(options.index, options.users),
            how if delays is None else f"{how}, delayed by {delays.array}",
            [*_warnings(layout, variables, options), *preset_warnings(preset, layout)],
        )


@contextmanager
def library_errors() -> Iterator[None]:
    """NumPy, SciPy, h5py, zipfile and zlib raise a dozen kinds of error on a damaged file."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise InputError(_explain(error)) from error


def _unnamed(array: StoredArray, variables: list[Variable], options: Options) -> Layout:
    layout = Layout(array, CHANNEL_AXES)
    question = question_about(array, variables, sum(map(len, options.users)))
    if question is None:
        return layout
    if any(v is not array and not v.hidden and may_be_complex(v) for v in variables):
        question += f"\n--variable chooses another array. {listing(variables)}"
    if len(array.shape) == len(CHANNEL_AXES) and not array.n_cell_axes:
        try:
            _check_size(layout, "subcarrier", options)
        except InputError as error:
            raise InputError(f"{error}\n{question}") from None
    raise InputError(question)


def _check_options(kind: str, options: Options) -> None:
    for flag, value, needed_by, allowed_for in (
        ("--fft-len", options.fft_len, ("tap", "path"), ("tap", "path")),
        ("--spacing", options.spacing, ("path",), ("path",)),
        ("--delays", options.delays, (), ("path",)),
        ("--dc", options.dc, (), ("subcarrier",)),
    ):
        if value and kind not in allowed_for:
            raise InputError(
                f"{flag} is for an axis named {' or '.join(allowed_for)}, but this array is read "
                f"as {kind}s; name that axis in --axes, or leave {flag} out"
            )
        if not value and kind in needed_by:
            wanted = "--fft-len N" if kind == "tap" else "--fft-len N and --spacing HZ"
            raise InputError(f"this array holds {kind}s; choose the subcarriers with {wanted}")


def _check_header(layout: Layout, kind: str, options: Options) -> None:
    """Everything that the header can tell, so that nothing is read only to be refused."""
    array = layout.array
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
    layout.check_picks(options.index)
    _check_cells(layout, options)
    _check_size(layout, kind, options)


def _check_cells(layout: Layout, options: Options) -> None:
    """Zeros may stand for missing taps and paths, but for nothing else."""
    array = layout.array
    for name, least, most in zip(layout.labels, array.least_shape, array.shape, strict=False):
        is_picked = name in (*layout.extra_axes, UNNAMED)
        needed = options.index.get(name, 0) + 1 if is_picked else most
        if name not in ("tap", "path") and least < needed:
            raise InputError(
                f"the cells of {array} differ on the axis '{name}', with {least} to {most} "
                f"entries; save cells of one size{or_one_cell(array)}"
            )


def _check_size(layout: Layout, kind: str, options: Options) -> None:
    n, n_users, n_rx, n_tx = layout.shape
    check_runs("--users", options.users, n_users, "user")
    n_users = sum(map(len, options.users)) or n_users
    if n_users > MAX_USERS:
        raise InputError(
            f"{layout.array} is read as {n_users} users, over the limit of {MAX_USERS}; "
            "choose some, as with --users 0-15, or check the order of the axes"
        )
    if options.users and len({user for run in options.users for user in run}) < n_users:
        raise InputError(f"--users {format_runs(options.users)} has a user twice; name each once")
    if kind == "tap" and n > options.fft_len:
        raise InputError(f"{layout.array} has {n} taps; give --fft-len {n} or more")
    check_shape((n if kind == "subcarrier" else options.fft_len, n_users, n_rx, n_tx))
    if (count := n * n_users * n_rx * n_tx) > MAX_COEFFICIENTS:
        raise InputError(
            f"{layout.array} has {count} gains, over the limit of {MAX_COEFFICIENTS}; "
            "choose fewer users with --users"
        )
    caps.allow(16 * count)


def _delays(gains: Layout, variables: list[Variable], options: Options, stack: ExitStack) -> Layout:
    if not options.delays:
        likely = likely_delays(gains, variables)
        if len(likely) != 1:
            raise InputError(
                f"which array holds the delays of {gains.array}? Give its name, or that of its "
                f".npy file, with --delays. {listing(variables)}"
            )
        (layout,) = likely
    else:
        if (file := Path(options.delays)).suffix == ".npy":
            if not file.is_file():
                raise InputError(f"--delays {file}: no such file; check the name and the folder")
            array = only_plausible_array(stack.enter_context(open_variables(file)), ())
        else:
            array = named_array(variables, options.delays, "--delays")
        fitting = None if array.is_complex else delay_layout(gains, array)
        if fitting is None:
            raise InputError(
                f"{array} cannot be the delays of {gains.array}: they must be real, with the axis "
                "of paths and any others of the gains; choose another array with --delays"
            )
        layout = fitting
    _check_cells(layout, options)
    return layout


def _describe(layout: Layout, options: Options) -> str:
    order = ",".join("-" if label == UNNAMED else label for label in layout.labels)
    parts = [f"{layout.array}, read as {order}"]
    for name in layout.extra_axes:
        if name == "snapshot" or layout.length(name) > 1:
            parts.append(f"{name} {options.index.get(name, 0)} of 0 to {layout.length(name) - 1}")
    if options.users:
        parts.append(f"users {format_runs(options.users)} of 0 to {layout.length('user') - 1}")
    return ", ".join(parts)


def _warnings(layout: Layout, variables: list[Variable], options: Options) -> list[str]:
    found = []
    if not options.axes and delays_along(layout.array, variables, axis=3):
        found.append(
            f"the file has delays that fit the last axis of {layout.array}. If that counts paths, "
            "name it path in --axes, and give --fft-len and --spacing"
        )
    if not layout.array.is_complex and "reim" not in layout.labels:
        found.append(
            f"{layout.array} is real, so every imaginary part is taken as 0. If I and Q are on "
            "an axis, name it reim in --axes; if they are two arrays, call them H_re and H_im"
        )
    return found


def _explain(error: Exception) -> str:
    code = error.errno if isinstance(error, OSError) else None
    if isinstance(error, MemoryError) or code == errno.ENOMEM:
        return (
            "there is not enough memory to read it; save a smaller part of the channel, "
            "or copy the file again if it may be damaged"
        )
    if code == errno.EAGAIN:
        return "a program has the file open for writing; close it there, or read a copy"
    if code in (errno.EACCES, errno.ENAMETOOLONG):
        return f"{os.strerror(code).lower()}; check the name and who may read the file"
    return f"the file is cut short or damaged ({error}); copy or save it again"
