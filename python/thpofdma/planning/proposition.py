"""The paper's Proposition 1: the cheapest zero-forcing link that gives L streams one MSE."""

from functools import cache

import numpy as np

from ..arrays import Complex, Integer, Real
from .filters import Filters
from .free_space import Modes
from .request import Request


def price(gains: Real, unit_price: Real) -> Real:
    """The link's power, unit_price (sum 1/s)^2 / L, for L singular values s on the last axis.

    It is infinite where a mode is missing.
    """
    with np.errstate(divide="ignore", over="ignore"):
        power: Real = np.einsum("...l->...", 1 / gains) ** 2 * (unit_price / gains.shape[-1])
    return power


def transceiver(request: Request, owner: Integer, modes: Modes) -> Filters:
    """The filters that reach that price for each subcarrier's owner, over all of `modes`.

    A mode gets power in proportion to 1/s. A DFT then spreads every stream over all the modes,
    which makes their MSEs equal.
    """
    streams = modes.gains.shape[1]
    present = modes.gains > 0  # false on an empty subcarrier
    inverse = 1 / (modes.gains + ~present)
    level = (request.noise_power / request.mse)[owner] * inverse.sum(axis=1) / streams
    amplitude = np.sqrt(level[:, None] * inverse)
    equaliser = present * inverse / amplitude
    forward = _spread(modes.right * (present * amplitude)[..., None]).conj().swapaxes(1, 2)
    receive = _spread(modes.left * equaliser[..., None])
    return Filters(owner[:, None].repeat(streams, axis=1), forward, receive)


def _spread(rows: Complex) -> Complex:
    return _dft(rows.shape[1]) @ rows


@cache
def _dft(size: int) -> Complex:
    return np.fft.fft(np.eye(size), norm="ortho")
