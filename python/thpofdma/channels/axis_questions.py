"""When an array that comes without axis names is not taken as (subcarrier, user, rx, tx)."""

from .axes import CHANNEL_AXES
from .formats.stored import StoredArray

# A shorter axis is as likely to count users or antennas as subcarriers.
_MANY = 24


def question_about(array: StoredArray) -> str | None:
    """What to ask the user, or None if the array looks like a channel in our own order."""
    if len(array.shape) != len(CHANNEL_AXES):
        return (
            f"{array} has {len(array.shape)} axes, not the four of {','.join(CHANNEL_AXES)}. "
            f"Which are they? Name them in order, such as --axes {example_axes(array)}."
        )
    doubt = _doubt(array)
    if doubt is None:
        return None
    return (
        f"{array}, read as {','.join(CHANNEL_AXES)}, would have {doubt}. Are its axes in another "
        f"order, such as --axes {example_axes(array)}? "
        f"If they are not, say so with --axes {','.join(CHANNEL_AXES)}."
    )


def example_axes(array: StoredArray) -> str:
    """A likely naming of the axes, for messages alone: nothing is ever read by it."""
    shape = array.shape
    unnamed = list(range(len(shape)))
    if len(shape) > len(CHANNEL_AXES) + (1 if array.is_complex else 2):
        unnamed = [axis for axis in unnamed if shape[axis] != 1]
    names = {}
    if _may_hold_pairs(array):
        names[unnamed.pop()] = "reim"
    if len(unnamed) > len(CHANNEL_AXES):
        names[unnamed.pop(0)] = "snapshot"
    # The longest axis is likely the subcarriers, and a terminal has the fewest antennas.
    for name, pick in (("subcarrier", max), ("rx", min)):
        if len(unnamed) > (2 if name == "rx" else 0):
            candidates = unnamed if name == "subcarrier" else unnamed[-2:]
            axis = pick(candidates, key=lambda axis: shape[axis])
            names[axis] = name
            unnamed.remove(axis)
    names.update(zip(unnamed, ("user", "tx"), strict=False))
    return ",".join(names[axis] for axis in sorted(names)) or "subcarrier"


def _may_hold_pairs(array: StoredArray) -> bool:
    if array.is_complex or array.shape[-1:] != (2,):
        return False
    return len(array.shape) != len(CHANNEL_AXES) or array.dtype.kind != "f"


def _doubt(array: StoredArray) -> str | None:
    n_subcarriers, n_users, n_rx, n_tx = array.shape
    if _may_hold_pairs(array):
        return "real integers, though its last axis could be I and Q"
    users_at_once = max(1, n_tx // max(n_rx, 1))
    too_many_to_serve = n_users > max(2, users_at_once) * n_subcarriers
    crowded_narrow_band = n_subcarriers < 2 * _MANY and n_users > max(n_tx, 8 * n_subcarriers)
    if n_users >= _MANY and (too_many_to_serve or crowded_narrow_band):
        return f"{n_users} users on {n_subcarriers} subcarriers"
    if n_rx > n_tx:
        return f"{n_rx} antennas at each terminal and only {n_tx} at the base station"
    antennas_come_first = n_rx >= n_users or 1 < n_subcarriers < n_tx / 16
    if n_tx >= _MANY and n_tx > n_subcarriers and n_rx > 1 and antennas_come_first:
        return f"{n_tx} transmit antennas and only {n_subcarriers} subcarriers"
    return None
