"""THP with one stream per layer, each on the strongest mode that its user has left.

No user pays for its weak modes, and a stream takes only its own direction from later ones.
"""

import numpy as np

from ...arrays import Integer
from ...errors import InfeasibleError
from .. import proposition
from ..filters import Filters
from ..free_space import FreeSpace, Modes
from ..layers import Layer, assign
from ..request import Request

FEEDBACK = True


def design(request: Request) -> Filters:
    space = FreeSpace(request.channel)
    unit_price = request.unit_price
    owners, modes = [], []
    for layer in _stream_layers(request):
        gains = space.gains(layer.users)[..., :1]
        owners.append(assign(layer, proposition.price(gains, unit_price[layer.users])))
        modes.append(space.modes(owners[-1]).strongest(1))
        space.take(modes[-1])
    return _filters(request, np.stack(owners, 1), Modes(*map(np.hstack, zip(*modes, strict=True))))


def _filters(request: Request, owner: Integer, modes: Modes) -> Filters:
    """Neighbouring slots of one user are modes of one matrix, so they share one transceiver,
    which Proposition 1 makes cheaper than one each."""
    columns, receive = np.empty_like(modes.right), np.empty_like(modes.left)
    starts = np.flatnonzero(np.diff(owner, axis=1, prepend=-2))
    lengths = np.diff(starts, append=owner.size)
    for length in np.unique(lengths):
        n, first = np.divmod(starts[lengths == length], owner.shape[1])
        run = n[:, None], first[:, None] + np.arange(length)
        shared = proposition.transceiver(request, owner[n, first], Modes(*(m[run] for m in modes)))
        columns[run], receive[run] = shared.forward.swapaxes(1, 2), shared.receive
    return Filters(owner, columns.swapaxes(1, 2), receive)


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
