"""Slips in a request that a refusal would otherwise blame on the channel's rank or error."""

import math
import warnings

import numpy as np

from ..arrays import Complex, Real
from ..errors import InfeasibleError
from ..likeness import ALIKE, likeness, lines_along
from ..limits import AXES

_LEAST_LENGTH = 8  # of an axis whose likeness says anything


class RankError(InfeasibleError):
    """A user finds too few directions. The message is "what is missing: why; the remedy"."""


def explained(refusal: InfeasibleError, channel: Complex, csi_error: Real) -> InfeasibleError:
    """The refusal, with the slip behind it if there is one."""
    text, slip = str(refusal), _misplaced_subcarriers(channel)
    if isinstance(refusal, RankError):
        slip = slip or _dead_antenna(channel, refusal.user)
        text = f"{text.partition(':')[0]}: {slip}"
    elif slip:
        text = f"{text}; {slip}"
    elif (error := csi_error.max()) > 1:
        slip = (
            f"A channel error of {error:.3g}, or {10 * math.log10(error):+.0f} dB, is stronger "
            "than the channel itself; a usual one is 0.0032, or -25 dB"
        )
        text = f"{text}. {slip}"
    return InfeasibleError(text, refusal.user) if slip else refusal


def warn_of_misplaced_subcarriers(channel: Complex) -> None:
    """For a public function to call itself, so that the warning points at that function's caller.
    It looks only where the first axis is suspiciously short, so that sound requests pay nothing."""
    n_subcarriers, n_users, n_rx, n_tx = channel.shape
    short = n_subcarriers < n_users or n_subcarriers <= max(n_rx, n_tx)
    if short and (slip := _misplaced_subcarriers(channel)):
        warnings.warn(slip, stacklevel=3)


def _dead_antenna(channel: Complex, user: int | None) -> str | None:
    heard = np.asarray(channel.any(axis=0))
    if not (sending := heard.any(axis=(0, 1))).all():
        return (
            f"the channel is zero at transmit antenna {sending.argmin()}; leave that out of the "
            "channel, or ask for fewer streams or subcarriers"
        )
    if user is not None and not (hearing := heard[user].any(axis=1)).all():
        return (
            f"its channel is zero at receive antenna {hearing.argmin()}; ask for at most "
            f"{hearing.sum()} `streams`, or for fewer subcarriers with scheme 'thp-eigen'"
        )
    return None


def _misplaced_subcarriers(channel: Complex) -> str | None:
    """Neighbouring antennas may well be alike, so a few of them are not taken for a band."""
    for axis, name in enumerate(("second", "third", "last"), 1):
        least = _LEAST_LENGTH if axis == 1 else max(_LEAST_LENGTH, len(channel))
        if (
            channel.shape[axis] >= least
            and _is_smooth(channel, axis)
            and not _is_smooth(channel, 0)
        ):
            return (
                f"the channel is read as {AXES}, but its {name} axis varies as subcarriers do, and "
                f"its first does not; give np.moveaxis(H, {axis}, 0), or for a file correct --axes"
            )
    return None


def _is_smooth(channel: Complex, axis: int) -> bool:
    return likeness(lines_along(channel, axis)) > ALIKE
