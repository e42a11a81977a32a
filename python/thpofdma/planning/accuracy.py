"""Finds a plan's feedback and its powers under channel error, and refuses one that would miss."""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..arrays import Complex, Integer, Real
from ..errors import InfeasibleError
from .filters import Filters
from .request import Request

TOLERANCE = 0.01

# Rounding error's power over the signal's, from the precoder through the FFTs and the channel
# to the receive filter. Tests run the finest targets that this lets through.
ROUNDING = 16 * 2.0**-48

# Squared norms outside this range overflow complex64, or lose digits in it.
FILTER_RANGE = 1e-66, 1e66


class Finished(NamedTuple):
    """A plan's arrays on the usable subcarriers."""

    owner: Integer
    qam: Integer
    feedback: Complex
    forward: Complex
    receive: Complex
    planned_power: float
    emitted_power: float  # if every folded symbol is uniform over its square
    user_powers: Real  # emitted


def finish(request: Request, filters: Filters, cancel: bool, rescale: bool = False) -> Finished:
    """Adds the feedback B, and scales each slot for the channel error.

    B is the strictly lower part of G H F if `cancel`, and otherwise zeros. Raises unless every
    stream's noise, channel error, leftover interference and rounding error fit its target. With
    `rescale`, the filters may have been designed for other MSEs.
    """
    sizes, feedback, forward, receive, budget = _kernels.split_interference(
        request.channel,
        filters.owner,
        request.qam if filters.qam is None else filters.qam,
        filters.forward,
        filters.receive,
        cancel,
        rescale,
        request.gains,
        request.noise_power,
        request.mse,
        request.error_variance,
        ROUNDING,
    )
    if budget.worst_load >= 1:
        raise _overloaded(budget.heaviest_user, budget.worst_load)
    if not budget.worst_excess <= 1 + TOLERANCE:
        raise _too_fine(request, budget.worst_user, budget.worst_excess)
    if not FILTER_RANGE[0] < budget.least_gain <= budget.most_gain < FILTER_RANGE[1]:
        raise InfeasibleError(
            "the filters leave the range of complex64; rescale the channel and noise_power "
            "towards 1"
        )
    powers = budget.planned_power, budget.emitted_power, budget.user_powers
    return Finished(filters.owner, sizes, feedback, forward, receive, *powers)


def _overloaded(user: int, load: float) -> InfeasibleError:
    return InfeasibleError(
        f"no power meets the targets under this csi_error: on some subcarrier, the error turns "
        f"each unit of power into a need for {load:.3g} more, and user {user} adds the most; give "
        "it fewer subcarriers, streams or bits, a smaller QAM or a higher MSE, or lower csi_error",
        user,
    )


def _too_fine(request: Request, user: int, excess: float) -> InfeasibleError:
    totals = request.gains.sum(axis=0)
    spread_db = 10 * np.log10(totals[user] / totals.min())
    target = request.mse[user]
    if spread_db > 30:
        remedy = f"its gain is {spread_db:.0f} dB above the weakest user's, so serve them apart"
    else:
        remedy = "use fewer streams or subcarriers, or another scheme such as 'thp-eigen'"
    return InfeasibleError(
        f"user {user} could see an MSE of {excess * target:.3g} for its target of {target:.3g}: "
        f"complex64 cannot cancel the other streams that precisely; {remedy}, or raise the MSE",
        user,
    )
