"""The two steps that every scheme shares: cutting users into layers, and assigning one layer."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from ..arrays import Integer, Real
from ..errors import InfeasibleError
from .request import Request


@dataclass(frozen=True)
class Layer:
    """Users that never share a subcarrier with each other."""

    users: Integer
    quotas: Integer  # the subcarriers that each gets
    streams: int  # on each of those subcarriers


def worst_first_layers(request: Request) -> list[Layer]:
    """Q layers, cut as `numpy.array_split` cuts. The weakest users come first, and choose first."""
    size, larger = divmod(len(request.weakest_first), request.n_layers)
    edges = [q * size + min(q, larger) for q in range(request.n_layers + 1)]
    groups = (request.weakest_first[edges[q] : edges[q + 1]] for q in range(request.n_layers))
    return [Layer(users, request.subcarriers[users], request.streams) for users in groups]


def assign(layer: Layer, prices: Real) -> Integer:
    """Each subcarrier's user, or -1, at the least total of `prices` (N, users of the layer).

    An infinite price marks a subcarrier that cannot carry the user's streams.
    """
    wanted = sum(layer.quotas.tolist())
    if wanted > len(prices):
        raise InfeasibleError(
            f"a layer of {len(layer.users)} users asks for {wanted} subcarriers, but "
            f"only {len(prices)} are usable; lower `subcarriers`"
        )
    chosen = _kernels.assign(prices, layer.quotas)
    given = chosen >= 0
    if np.count_nonzero(given) < wanted:
        raise _shortfall(layer, np.bincount(chosen[given], minlength=len(layer.users)))
    owner: Integer = layer.users[chosen]
    owner[~given] = -1
    return owner


def _shortfall(layer: Layer, granted: Integer) -> InfeasibleError:
    short = int(np.argmax(layer.quotas - granted))
    user = int(layer.users[short])
    if layer.streams > 1:
        need = f"{layer.streams} independent streams"
        remedy = "use scheme 'thp-eigen', which places streams one at a time, or fewer streams"
    else:
        need = "a further stream"
        remedy = "ask for fewer streams or subcarriers, or leave it out"
    return InfeasibleError(
        f"user {user} can take {need} on only {granted[short]} of the {layer.quotas[short]} "
        "subcarriers it needs: its channel has too low a rank, or is identical or too close to "
        f"another user's; {remedy}",
        user,
    )
