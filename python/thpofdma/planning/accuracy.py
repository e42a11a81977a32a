"""Refuses a plan that would miss its MSE when it runs in complex64."""

import numpy as np

from ..arrays import Complex, Real, energy
from ..errors import InfeasibleError
from . import qam
from .filters import Filters
from .request import Request

TOLERANCE = 0.01

# Rounding error's power over the signal's, from the precoder through the FFTs and the channel
# to the receive filter. The loopback flowgraph shows less than half of this.
ROUNDING = 16 * 2.0**-48

# Squared norms outside this range overflow complex64, or lose digits in it.
FILTER_RANGE = 1e-66, 1e66


def check_accuracy(request: Request, filters: Filters, leakage: Complex) -> None:
    """`leakage` (N, S, S) is what reaches each slot's slicer beside its own symbol."""
    owner = filters.owner
    used = owner >= 0
    variance = qam.variance(request.qam)[owner] * used
    forward_gain = energy(filters.forward.swapaxes(1, 2))
    receive_gain = energy(filters.receive)

    noise = receive_gain * request.noise_power[owner]
    interference = energy(leakage * np.sqrt(variance)[:, None, :])
    rounding = receive_gain * _rounding_noise(request, filters, (forward_gain * variance).sum(1))
    excess = (noise + interference + rounding) / request.mse[owner] * used
    if not excess.max() <= 1 + TOLERANCE:
        n, slot = np.unravel_index(excess.argmax(), excess.shape)
        raise _too_fine(request, int(owner[n, slot]), float(excess[n, slot]))

    gains = np.concatenate((forward_gain[used], receive_gain[used]))
    if not FILTER_RANGE[0] < gains.min() <= gains.max() < FILTER_RANGE[1]:
        raise InfeasibleError(
            "the filters leave the range of complex64; rescale the channel and noise_power "
            "towards 1"
        )


def _rounding_noise(request: Request, filters: Filters, power: Real) -> Real:
    """Rounding error at one receive antenna of each slot's owner, (N, S).

    It scales with all that the antenna receives, whoever it is meant for. Some of it stays on its
    subcarrier, and the FFTs spread the rest over the band.
    """
    n_subcarriers, _, n_rx, n_tx = request.channel.shape
    gain = request.gains + request.gains.sum(axis=0) / n_subcarriers
    owners_gain = gain[np.arange(n_subcarriers)[:, None], filters.owner]
    sent = power + power.sum() / n_subcarriers
    noise: Real = owners_gain * (sent * (ROUNDING / (n_rx * n_tx)))[:, None]
    return noise


def _too_fine(request: Request, user: int, excess: float) -> InfeasibleError:
    totals = request.gains.sum(axis=0)
    spread_db = 10 * np.log10(totals[user] / totals.min())
    target = request.mse[user]
    return InfeasibleError(
        f"user {user} could see an MSE of {excess * target:.3g} for its target of {target:.3g}: "
        "complex64 cannot cancel the other streams that precisely. Its gain is "
        f"{spread_db:.0f} dB above the weakest user's. Serve users of very different gain apart, "
        "raise the MSE, or, if a channel is close to singular, use fewer streams or subcarriers "
        "or scheme 'thp-eigen'",
        user,
    )
