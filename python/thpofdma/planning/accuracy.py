"""Refuses a plan that would miss its MSE when it runs in complex64."""

import numpy as np

from ..arrays import Integer, Real, energy
from ..errors import InfeasibleError
from .filters import Filters
from .request import Request

TOLERANCE = 0.01

# Rounding error's power over the signal's, from the precoder through the FFTs and the channel
# to the receive filter. The loopback flowgraph shows less than half of this.
ROUNDING = 16 * 2.0**-48

# Squared norms outside this range overflow complex64, or lose digits in it.
FILTER_RANGE = 1e-66, 1e66


def check_accuracy(request: Request, filters: Filters, symbol_power: Real, leakage: Real) -> None:
    """Both arrays are (N, S); `leakage` is the interference power that reaches each slicer."""
    owner = filters.owner
    forward_gain = energy(filters.forward.swapaxes(1, 2))
    receive_gain = energy(filters.receive)
    rounding = _rounding_noise(request, owner, (forward_gain * symbol_power).sum(axis=1))
    excess = (receive_gain * (request.noise_power[owner] + rounding) + leakage) / request.mse[owner]
    if not excess.max() <= 1 + TOLERANCE:
        n, slot = np.unravel_index(excess.argmax(), excess.shape)
        raise _too_fine(request, int(owner[n, slot]), float(excess[n, slot]))

    used = owner >= 0
    gains = np.concatenate((forward_gain[used], receive_gain[used]))
    if not FILTER_RANGE[0] < gains.min() <= gains.max() < FILTER_RANGE[1]:
        raise InfeasibleError(
            "the filters leave the range of complex64; rescale the channel and noise_power "
            "towards 1"
        )


def _rounding_noise(request: Request, owner: Integer, power: Real) -> Real:
    """Rounding error at one receive antenna of each slot's owner, (N, S).

    It scales with all that the antenna receives, whoever it is meant for. Some of it stays on its
    subcarrier, and the FFTs spread the rest over the band.
    """
    n_subcarriers, _, n_rx, n_tx = request.channel.shape
    gain = request.gains + request.total_gains / n_subcarriers
    sent = (power + power.sum() / n_subcarriers) * (ROUNDING / (n_rx * n_tx))
    noise: Real = gain[np.arange(n_subcarriers)[:, None], owner] * sent[:, None]
    return noise


def _too_fine(request: Request, user: int, excess: float) -> InfeasibleError:
    totals = request.total_gains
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
