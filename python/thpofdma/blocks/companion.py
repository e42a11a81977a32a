"""What the block definitions in grc/ call.

Programs that Companion has generated call these too, so their positional arguments are fixed.
"""

import functools
import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complex, energy
from ..channels import SCENARIOS, Scenario, impulse_response, load_channel
from ..errors import InputError
from ..limits import AXES
from ..units import check_hertz
from .dimensions import Dimensions

_SCENARIO_SPACING_HZ = 156.25e3  # the same in S1, S2 and S3
_NEGLIGIBLE_ENERGY = 1e-12  # of a user's whole response; above the rounding of complex64
_MORE_OPTIONS = ("index", "users", "skip_subcarriers", "fft_len", "spacing", "delays", "dc")


class _BriefArray(np.ndarray[Any, Any]):
    def __str__(self) -> str:
        return f"array of shape {self.shape}" if self.ndim else super().__str__()


def preset(scenario: str, n_users: int) -> Dimensions:
    """A scenario's sizes, with a cyclic prefix that covers every channel drawn from the cell."""
    cell = replace(SCENARIOS[scenario], n_users=n_users)
    # Cut from a larger FFT, the subcarriers have an impulse response as long as the symbol.
    cp_len = cell.n_subcarriers - 1 if cell.fft_len else cell.n_subcarriers // 4
    return Dimensions(cell.n_subcarriers, n_users, cell.n_rx, cell.n_tx, cp_len, cell)


def has_own_cell(dims: object) -> bool:
    """Whether these are the dimensions of a preset that fixes the spacing and the users' gains."""
    return isinstance(dims, Dimensions) and bool(dims.scenario and dims.scenario.fft_len)


def draw(dims: Dimensions, seed: int = 0, spacing: float = _SCENARIO_SPACING_HZ) -> Complex:
    """H of one drop of users in the cell, for subcarriers `spacing` Hz apart."""
    if dims.scenario and has_own_cell(dims):
        return dims.scenario.draw(seed)
    check_hertz("the subcarrier spacing", spacing, "kHz")
    bandwidth = dims.n_subcarriers * spacing
    return Scenario(dims.n_subcarriers, dims.n_rx, dims.n_tx, bandwidth, dims.n_users).draw(seed)


def load(
    dims: Dimensions, path: str, variable: str, axes: str, snapshot: int, *more: Any
) -> Complex:
    """`load_channel`, for a file that must have these dimensions.

    `more` are its further options, where 0, "" and DC first leave one out. They come without
    keywords, which Companion would rewrite if a variable had the same name. The last is the
    editor's working folder.
    """
    options = {name: value for name, value in zip(_MORE_OPTIONS, more, strict=False) if value}
    if options.get("dc") == "first":
        del options["dc"]
    for editor in more[len(_MORE_OPTIONS) :]:
        path = _find(path, editor)
        if options.get("delays", "").endswith(".npy"):
            options["delays"] = _find(options["delays"], editor)
    H = load_channel(path, variable, axes, snapshot, **options)
    _require_shape(dims, H.shape, path)
    return H


def preview(dims: Dimensions, path: str, *more: Any) -> Complex:
    """`load` for the editor, which asks again several times at every edit."""
    names = (os.path.expanduser(name) for name in (path, *more) if isinstance(name, str))
    files = map(os.stat, filter(os.path.isfile, names))
    return _remembered(
        tuple((f.st_ino, f.st_ctime_ns, f.st_size) for f in files), dims, path, *more
    )


@functools.lru_cache(4)
def _remembered(_: object, dims: Dimensions, *arguments: Any) -> Complex:
    return load(dims, *arguments)


def _find(name: str, editor: str) -> str:
    """Companion checks a file's name in its own working folder, but runs in the flowgraph's."""
    checked = os.path.join(editor, os.path.expanduser(name))
    if not name or not os.path.isfile(checked):
        return name
    if not os.path.isfile(os.path.expanduser(name)):
        return checked
    if not os.path.samefile(os.path.expanduser(name), checked):
        warnings.warn(
            f"reading {os.path.abspath(name)}, though Companion checked {checked}; "
            "give the file's full path",
            stacklevel=3,
        )
    return name


def brief(H: Complex) -> Complex:
    """H for the editor, whose list of variables would otherwise print all of it."""
    return H.view(_BriefArray)


def prefix_covers(dims: Dimensions, H: ArrayLike) -> bool:
    """Whether the impulse response of H ends within the cyclic prefix."""
    response = impulse_response(H)
    late = energy(response[..., dims.cp_len + 1 :]).sum(axis=(1, 2))
    return not (late > _NEGLIGIBLE_ENERGY * energy(response).sum(axis=(1, 2))).any()


def taps(dims: Dimensions, H: ArrayLike) -> Complex:
    """Impulse responses through which OFDM symbols of these dimensions see exactly H."""
    _require_shape(dims, np.shape(H), "the channel")
    if not prefix_covers(dims, H):
        raise InputError(
            f"the channel's impulse response outlasts the cyclic prefix of {dims.cp_len} samples; "
            f"a prefix of {dims.n_subcarriers - 1} covers any channel"
        )
    return impulse_response(H)[..., : dims.cp_len + 1]


def _require_shape(dims: Dimensions, shape: tuple[int, ...], name: str) -> None:
    if shape != dims.shape:
        raise InputError(
            f"{name} has shape {shape} {AXES}, but the dimensions are {dims.shape}; "
            "give the dimensions block the channel's sizes"
        )
