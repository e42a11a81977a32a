"""The paper's Proposition 1: the cheapest zero-forcing link that gives L streams one MSE."""

from collections.abc import Sequence

from .. import _kernels
from ..arrays import Integer, Real
from .filters import Filters
from .free_space import Modes
from .request import Request


def price(gains: Real, unit_price: Real) -> Real:
    """The link's power, unit_price (sum 1/s)^2 / L, for singular values s (N, users, L).

    It is infinite where a mode is missing.
    """
    return _kernels.link_prices(gains, unit_price)


def transceivers(
    request: Request, owner: Integer, layers: Sequence[Modes], qam: Integer | None = None
) -> Filters:
    """The filters that reach that price, for slots (N, S) that take the modes of `layers` in turn.

    Neighbouring slots of one user are modes of one matrix. If their sizes `qam` are equal, they
    make one link. With D the unitary DFT, F = V sqrt(p) D^H and G = D U^H / (s sqrt(p)), where p
    is in proportion to 1/s.
    """
    sizes = owner if qam is None else qam
    return Filters(owner, *_kernels.transceivers(layers, owner, sizes, request.unit_cost), qam)


def transceiver(request: Request, owner: Integer, modes: Modes) -> Filters:
    """One link on each subcarrier, over all of `modes`."""
    return transceivers(request, owner[:, None].repeat(modes.gains.shape[1], axis=1), [modes])
