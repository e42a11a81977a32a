"""Asks for the names of an array's axes, and shows the facts that help to give them."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..likeness import MOST_VALUES, likeness, lines_along
from .axes import CHANNEL_AXES, EXTRA_AXES
from .formats.stored import StoredArray, Variable
from .paths import delays_along
from .presets import preset_hints
from .suspicions import silent_antennas

_MANY = 24  # a shorter axis is as likely to count users or antennas as subcarriers
_OURS = ",".join(CHANNEL_AXES)
_NAMES = f"""\
Subcarriers are usually near 1, and so are the symbols or snapshots of a slow channel.
Users, taps and paths are usually near 0. Antennas can be either. The names to choose from:
  subcarrier, tap or path: the response; taps need --fft-len, and paths also --spacing
  user, rx, tx: the users, each one's antennas, and the base station's
  reim: the real and the imaginary part
  {", ".join(EXTRA_AXES)}: extra axes, of which one index is read
Give one name for each axis, in order. The syntax is --axes user,rx,tx,subcarrier."""


def question_about(array: StoredArray, variables: list[Variable], n_users: int) -> str | None:
    """What to ask, or None if our own order fits. `n_users` is how many were chosen, if any."""
    if len(array.shape) != len(CHANNEL_AXES):
        question = f"{array} has {len(array.shape)} axes, not the four of {_OURS}. Which are they?"
    elif array.n_cell_axes:
        question = f"{array} has its cells on the first axis. Which are its axes?"
    elif doubt := _doubt(array, variables, n_users or array.shape[1]):
        question = (
            f"{array}, read as {_OURS}, would have {doubt}. Are its axes in another order? "
            "Name them with --axes, also if that order is right."
        )
        if (values := _sample(array)).shape == array.shape:
            question += "".join(f"\nIn that order, {each}." for each in silent_antennas(values))
    else:
        return None
    return f"{question}\n{facts(array, variables)}"


def facts(array: StoredArray, variables: list[Variable]) -> str:
    rows, values = ["  axis  length  neighbours alike"], _sample(array)
    for axis, length in enumerate(array.shape):
        alike = f"{likeness(lines_along(values, axis)):.2f}" if values.shape[axis] > 1 else "-"
        rows.append(f"  {axis:4}  {length:6}  {alike:>16}")
    return "\n".join([*rows, _NAMES, *preset_hints(array, variables)])


def _doubt(array: StoredArray, variables: list[Variable], n_users: int) -> str | None:
    n_subcarriers, _, n_rx, n_tx = array.shape
    if not array.is_complex and n_tx == 2 and array.part_dtype.kind != "f":
        return "real integers, though its last axis could be I and Q"
    if "coef" in array.name.lower() and delays_along(array, variables, axis=2):
        return "no use for the delays beside it"
    if n_users >= _MANY and n_users > max(2, n_tx // n_rx) * n_subcarriers:
        return f"{n_users} users on {n_subcarriers} subcarriers"
    if n_rx > n_tx:
        return f"{n_rx} antennas at each terminal and only {n_tx} at the base station"
    antennas_come_first = n_rx >= n_users or 1 < n_subcarriers < n_tx / 16
    if n_tx >= _MANY and n_tx > n_subcarriers and n_rx > 1 and antennas_come_first:
        return f"{n_tx} transmit antennas and only {n_subcarriers} subcarriers"
    if n_users > 1:
        users = lines_along(_sample(array), 1)
        # Between independent vectors of m values, a correlation over r has the chance
        # (1 - r^2)^(m - 1). Subcarriers do not count, since the channel may be flat.
        r, m = min(likeness(users), 1), (users.shape[1] - 1) * n_rx * n_tx
        if r > 0.9 and (1 - r**2) ** (m - 1) < 1e-6:
            return f"{n_users} users whose channels are all alike"
    return None


def _sample(array: StoredArray) -> NDArray[Any]:
    """A block from the middle of the array, where no guards lie, or a single 0."""
    counts = list(array.shape)
    while math.prod(counts) > MOST_VALUES:
        counts[counts.index(max(counts))] //= 2
    starts = [(n - count) // 3 for n, count in zip(array.shape, counts, strict=True)]
    with suppress(Exception):  # reading the channel itself will report the damage
        return array.read(tuple(slice(s, s + n) for s, n in zip(starts, counts, strict=True)))
    return np.zeros([1] * len(counts))
