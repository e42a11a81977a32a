"""Slips in a request that a refusal would otherwise blame on the channel's rank or error."""

import warnings

from ..arrays import Complex, Real
from ..errors import InfeasibleError
from ..likeness import ALIKE, likeness, lines_along
from ..limits import AXES

_FEWEST_USERS = 8  # whose likeness says anything
_USERS_FIRST = (
    f"H is read as {AXES}, but its second axis varies as subcarriers do, and its first does not; "
    "if the users come first, give H.swapaxes(0, 1)"
)


class RankError(InfeasibleError):
    """A user finds too few directions. The message is "what is missing: why; the remedy"."""


def explained(refusal: InfeasibleError, channel: Complex, csi_error: Real) -> InfeasibleError:
    """The refusal, with the slip behind it if there is one."""
    text = str(refusal)
    if isinstance(refusal, RankError):
        slip = _USERS_FIRST if _users_come_first(channel) else _dead_antenna(channel, refusal.user)
        return (
            InfeasibleError(f"{text.partition(':')[0]}: {slip}", refusal.user) if slip else refusal
        )
    if _users_come_first(channel):
        return InfeasibleError(f"{text}. {_USERS_FIRST}", refusal.user)
    if (error := csi_error.max()) > 1:
        return InfeasibleError(
            f"{text}. A csi_error of {error:g} is stronger than the channel itself; it is linear, "
            f"so for -{error:g} dB give {10 ** (-error / 10):.2g}",
            refusal.user,
        )
    return refusal


def warn_if_users_come_first(channel: Complex) -> None:
    """Looks only where users outnumber subcarriers, so that sound requests pay nothing."""
    if channel.shape[1] > len(channel) and _users_come_first(channel):
        warnings.warn(_USERS_FIRST, stacklevel=3)


def _dead_antenna(channel: Complex, user: int | None) -> str | None:
    heard = channel.any(axis=0)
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


def _users_come_first(channel: Complex) -> bool:
    if channel.shape[1] < _FEWEST_USERS:
        return False
    first, second = (likeness(lines_along(channel, axis)) for axis in (0, 1))
    return second > ALIKE > first
