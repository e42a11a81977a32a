"""Reads a channel from .npy, .npz, MATLAB and HDF5 files."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from . import suspicions
from .carrier_order import Order
from .extraction import Extract, extract, library_errors
from .formats import format_of
from .formats.child import run_capped
from .options import Numbers, Options, check_options, check_runs, format_runs
from .paths import path_response


@dataclass(frozen=True)
class ChannelFile:
    """A channel, a line that says how it was read, and what is odd about it."""

    H: NDArray[np.complex128]
    description: str
    warnings: list[str]
    order: Order | None  # of H's subcarriers, where more than the values tells


def load_channel(
    path: str | os.PathLike[str],
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    snapshot: int | None = None,
    *,
    index: str | Mapping[str, int] | None = None,
    users: Numbers | None = None,
    skip_subcarriers: Numbers | None = None,
    fft_len: int | None = None,
    spacing: float | None = None,
    delays: str | None = None,
    dc: str | None = None,
) -> NDArray[np.complex128]:
    """Reads H, complex (N, K, N_R, N_T), from a .npy, .npz, MATLAB or HDF5 file.

    Values keep their scale, and guard subcarriers stay in place: `allocate` skips them. What looks
    wrongly read, such as a real array or taps taken for subcarriers, gets a UserWarning.

    Args:
        path: The file. Its content decides the format, not its extension.
        variable: The array's name, needed only if several could be the channel.
        axes: The stored order, such as "user,subcarrier,rx,tx", or "sionna" or "quadriga". `tap`
            or `path` may replace `subcarrier`, `reim` holds I and Q, and snapshot, batch, drop,
            station and symbol are extra axes. An axis left out has length 1.
            Default: "subcarrier,user,rx,tx".
        snapshot: The index on the snapshot axis, counted from 0. Default: 0.
        index: The index on each extra axis, as {"batch": 1} or "batch=1". Default: 0.
        users: The users to keep, as numbers or as "0-15,40". Default: all.
        skip_subcarriers: Those to set to NaN, counted as stored, as numbers or as "0-2,61".
        fft_len: N, for taps and paths. Their H is in FFT order.
        spacing: The subcarrier spacing in Hz, for paths.
        delays: The name or .npy file of the paths' delays in seconds. Default: one called tau
            or delay.
        dc: "middle" if DC is stored in the middle: H then comes in FFT order. With "first" or
            None, H keeps the stored order.

    Raises:
        ValueError: The file is unreadable, too large or ambiguous. The message names the file,
            the cause and the remedy.
    """
    given = (variable, axes, snapshot, index, users, skip_subcarriers, fft_len, spacing, delays, dc)
    file = read_channel(path, *given)
    for warning in file.warnings:
        warnings.warn(warning, stacklevel=2)
    return file.H


def read_channel(path: str | os.PathLike[str], *arguments: Any, **keywords: Any) -> ChannelFile:
    """`load_channel`, with a description for reports."""
    if not os.fspath(path):
        raise InputError("the channel file's name is empty; name a file that holds the channel")
    options = check_options(*arguments, **keywords)
    # Bytes of a file name that are not UTF-8 would fail when the name is printed.
    source = shown_path = os.fsencode(path).decode(errors="replace")
    try:
        file = Path(os.path.realpath(os.path.expanduser(path)))
        with library_errors():
            kind = format_of(file)
            is_numpy = kind.startswith("NumPy")
            stored = extract(file, options) if is_numpy else run_capped(extract, file, options)
            source = f"{shown_path} ({kind}): {stored.description}"
            H, notes, found, order = _finish(stored, options)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error.__cause__
    return ChannelFile(H, ", ".join([source, *notes]), [f"{shown_path}: {w}" for w in found], order)


def _finish(
    stored: Extract, options: Options
) -> tuple[NDArray[np.complex128], list[str], list[str], Order | None]:
    """H from what was stored, with notes for the description, warnings, and H's order."""
    H = np.array(stored.values, np.complex128, order="C")
    notes, found, order = [], list(stored.warnings), None
    if stored.response_axis != "subcarrier":
        notes.append(f"on {options.fft_len} subcarriers")
        order = Order("first", f"computed from {stored.response_axis}s")
        if stored.delays is None:
            H = np.ascontiguousarray(np.fft.fft(H, options.fft_len, axis=0))
        else:
            delays = stored.delays.astype(np.float64)
            H = np.asarray(path_response(H, delays, options.fft_len, options.spacing))
            notes[-1] += f" {options.spacing:g} Hz apart"

    check_runs("--skip-subcarriers", options.skip_subcarriers, len(H), "subcarrier")
    for run in options.skip_subcarriers:
        H[run.start : run.stop] = np.nan
    if options.skip_subcarriers:
        notes.append(f"without subcarriers {format_runs(options.skip_subcarriers)}")
    if stored.response_axis == "subcarrier":
        warned, noted = suspicions.about_subcarriers(H, options)
        found, notes = found + warned, notes + noted
        if options.axes == ("sionna",):
            order = Order("middle", "as Sionna stores it")
    found += [*suspicions.silent_users(H, options.users), *suspicions.silent_antennas(H)]

    if options.dc:
        order = Order("first", "as --dc says")
    if options.dc == "middle":
        H, order = np.fft.ifftshift(H, axes=0), Order("first", "moved there, as --dc says")
        notes.append("with DC moved from the middle to the front")
    return H, notes, found, order
