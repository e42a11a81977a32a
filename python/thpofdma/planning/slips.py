"""Slips in a request that a refusal would otherwise blame on the channel's rank or error."""

import warnings
from collections.abc import Iterator

import numpy as np

from ..arrays import Complex, Real
from ..errors import InfeasibleError
from ..likeness import ALIKE, likeness, lines_along
from ..limits import AXES

_FEWEST_USERS = 8  # whose likeness says anything
_USERS_FIRST = (
    f"H is read as {AXES}, but its second axis varies as subcarriers do, and its first does not; "
    "if the users come first, give H.swapaxes(0, 1)"
)


def explained(refusal: InfeasibleError, channel: Complex, csi_error: Real) -> InfeasibleError:
    """The refusal, led by its likeliest cause if that is a slip."""
    slip = next(_slips(channel, csi_error), None)
    return InfeasibleError(f"{slip}. As it is, {refusal}", refusal.user) if slip else refusal


def warn_if_users_come_first(channel: Complex) -> None:
    """Looks only where users outnumber subcarriers, so that sound requests pay nothing."""
    if channel.shape[1] > len(channel) and _users_come_first(channel):
        warnings.warn(_USERS_FIRST, stacklevel=3)


def _slips(channel: Complex, csi_error: Real) -> Iterator[str]:
    if _users_come_first(channel):
        yield _USERS_FIRST
    if (error := csi_error.max()) > 1:
        yield (
            f"a csi_error of {error:g} is stronger than the channel itself; it is linear, so for "
            f"-{error:g} dB give {10 ** (-error / 10):.2g}"
        )
    heard = channel.any(axis=0)
    for antenna in np.flatnonzero(~heard.any(axis=(0, 1))):
        yield f"transmit antenna {antenna} is dead: its channel is zero; leave it out of H"
    antennas = heard.any(axis=2)
    for user, antenna in np.argwhere(~antennas & antennas.any(axis=1, keepdims=True)):
        yield (
            f"receive antenna {antenna} of user {user} is dead: its channel is zero; ask for at "
            f"most {antennas[user].sum()} `streams`, or use scheme 'thp-eigen'"
        )


def _users_come_first(channel: Complex) -> bool:
    if channel.shape[1] < _FEWEST_USERS:
        return False
    first, second = (likeness(lines_along(channel, axis)) for axis in (0, 1))
    return second > ALIKE > first
