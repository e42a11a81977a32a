"""The paper's Proposition 1: the cheapest zero-forcing link that gives L streams one MSE."""

from .. import _kernels
from ..arrays import Integer, Real
from .filters import Filters
from .free_space import Modes
from .request import Request


def price(gains: Real, unit_price: Real) -> Real:
    """The link's power, unit_price (sum 1/s)^2 / L, for L singular values s on the last axis.

    It is infinite where a mode is missing.
    """
    power: Real = _kernels.link_prices(gains) * unit_price
    return power


def transceiver(request: Request, owner: Integer, modes: Modes) -> Filters:
    """The filters that reach that price for each subcarrier's owner, over all of `modes`.

    With D the unitary DFT, F = V sqrt(p) D^H and G = D U^H / (s sqrt(p)), where p is in
    proportion to 1/s.
    """
    forward, receive = _kernels.transceivers(*modes, (request.noise_power / request.mse)[owner])
    return Filters(owner[:, None].repeat(modes.gains.shape[1], axis=1), forward, receive)
