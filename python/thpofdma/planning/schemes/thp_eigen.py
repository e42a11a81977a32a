"""THP with one stream per layer, each on the strongest mode that its user has left.

No user pays for its weak modes, and a stream takes only its own direction from later ones.
"""

import numpy as np

from ...errors import InfeasibleError
from .. import proposition
from ..filters import Filters, stack
from ..free_space import FreeSpace
from ..layers import Layer, assign
from ..request import Request

FEEDBACK = True


def design(request: Request) -> Filters:
    space = FreeSpace(request.channel)
    unit_price = request.unit_price
    layers = []
    for layer in _stream_layers(request):
        gains = space.gains(layer.users)[..., :1]
        owner = assign(layer, proposition.price(gains, unit_price[layer.users]))
        mode = space.modes(owner).strongest(1)
        layers.append(proposition.transceiver(request, owner, mode))
        space.take(mode)
    return stack(layers)


def _stream_layers(request: Request) -> list[Layer]:
    """All streams, the weakest user's first, cut into layers of one for each subcarrier."""
    n_subcarriers, _, _, n_tx = request.channel.shape
    users = request.weakest_first
    edges = np.concatenate(([0], np.cumsum(request.subcarriers[users] * request.streams)))
    if edges[-1] > n_subcarriers * n_tx:
        raise InfeasibleError(
            f"the users ask for {edges[-1]} streams, but {n_subcarriers} usable subcarriers and "
            f"{n_tx} antennas carry {n_subcarriers * n_tx}; lower `subcarriers` or `streams`"
        )
    starts = np.arange(0, edges[-1], n_subcarriers)
    shares = np.diff(np.clip(edges - starts[:, None], 0, n_subcarriers), axis=1)
    return [Layer(users[share > 0], share[share > 0], streams=1) for share in shares]
