"""The two steps that every scheme shares: cutting layers, and assigning them one by one."""

import numpy as np

from .. import _kernels
from ..arrays import Integer, Real
from ..errors import InfeasibleError
from .qam import variance
from .request import Layer, Request, unit
from .slips import RankError

_PACKINGS_KEPT = 64  # the fullest; two layers of up to 126 subcarriers have no more


def worst_first_layers(request: Request) -> list[Layer]:
    """Q layers, cut as `numpy.array_split` cuts. The weakest users come first, and choose first.

    If unequal shares overfill one of those layers, the users are packed by their shares instead.
    """
    if request.layers is not None:
        return request.layers
    order, n_usable = request.weakest_first, request.blocks.count
    quotas = request.quotas.take(order)
    counts = quotas.tolist()
    size, larger = divmod(len(order), request.n_layers)
    layers, start = [], 0
    for q in range(request.n_layers):
        stop = start + size + (q < larger)
        if sum(counts[start:stop]) > n_usable:
            groups = pack(quotas, request.n_layers, n_usable, request.blocks.size)
            return [Layer(order[group], quotas[group], request.streams) for group in groups]
        layers.append(Layer(order[start:stop], quotas[start:stop], request.streams))
        start = stop
    return layers


def pack(quotas: Integer, n_layers: int, n_usable: int, block: int = 1) -> list[list[int]]:
    """Indices of `quotas`, in layers that each fit the band, the one with index 0 first.

    Whether this succeeds does not depend on the order of `quotas`.
    """
    packings: dict[tuple[int, ...], list[list[int]]] = {(0,) * n_layers: [[]] * n_layers}
    for index in np.argsort(-quotas, kind="stable").tolist():  # the largest first
        grown: dict[tuple[int, ...], list[list[int]]] = {}
        for fills, groups in packings.items():
            for q in (q for q in range(n_layers) if fills[q] + quotas[index] <= n_usable):
                layers = list(zip(fills, groups, strict=True))
                layers[q] = fills[q] + int(quotas[index]), [*groups[q], index]
                new_fills, new_groups = zip(*sorted(layers, reverse=True), strict=True)
                grown.setdefault(new_fills, list(new_groups))
        packings = {fills: grown[fills] for fills in sorted(grown, reverse=True)[:_PACKINGS_KEPT]}
    if not packings:
        raise InfeasibleError(
            f"the users ask for {quotas.sum()} {unit(block)} in shares that do not fit into "
            f"{n_layers} layers, of which only {n_usable} are usable in each; lower `subcarriers`"
        )
    return sorted(sorted(group) for group in packings[min(packings)] if group)


def stream_layers(users: Integer, counts: Integer, n_usable: int) -> list[Layer]:
    """The `counts` streams of `users`, in that order, cut into layers of one a block."""
    quotas: list[int] = []
    layers, first, room = [], 0, n_usable
    for index, left in enumerate(counts.tolist()):
        while left >= room:  # this user completes a layer
            layers.append(Layer(users[first : index + 1], np.array([*quotas, room]), 1))
            left, room = left - room, n_usable
            quotas, first = [], index + (left == 0)
        if left:
            quotas.append(left)
            room -= left
    if quotas:
        layers.append(Layer(users[first:], np.array(quotas), 1))
    return layers


def require_slots(streams: int, n_blocks: int, n_tx: int, block: int) -> None:
    """`streams` counts a stream over a whole resource block as one."""
    if streams > n_blocks * n_tx:
        raise InfeasibleError(
            f"the users ask for {streams} streams, but {n_blocks} usable {unit(block)} and "
            f"{n_tx} antennas carry {n_blocks * n_tx}; lower `subcarriers` or `streams`"
        )


class Band:
    """Assigns layer after layer, away from subcarriers that channel error would overload.

    Under error, a slot needs its price plus its load times all that its subcarrier emits. Which
    slots will fold is not known yet, so every load counts the fold.
    """

    def __init__(self, request: Request) -> None:
        self._blocks = request.blocks
        self.load_per_price, self._so_far = request.error_variance, None
        if any(request.error_variance.tolist()):
            folding = variance(request.qam, folded=True) / variance(request.qam)
            self.load_per_price = folding * request.error_variance / request.noise_power
            self._so_far = _kernels.Band(request.blocks.count)

    def assign(self, layer: Layer, prices: Real, loads: Real | None = None) -> Integer:
        """Each subcarrier's user, or -1, at the least added power.

        `prices` (N, users of the layer) is what each user would add without error, and is infinite
        where its streams do not fit. Give `loads` if some of that is spent on earlier users.
        A resource block goes whole, at the mean of its subcarriers' prices, or at its probe's.
        """
        blocks = self._blocks
        prices = blocks.mean(prices)
        loads = self.load_per_price if loads is None else blocks.mean(loads)
        owner, met = _kernels.assign_layer(prices, layer.users, layer.quotas, self._so_far, loads)
        if not met:
            raise _shortfall(layer, (owner[:, None] == layer.users).sum(axis=0), blocks.size)
        return blocks.spread(owner)


def _shortfall(layer: Layer, granted: Integer, block: int) -> InfeasibleError:
    short = int(np.argmax(layer.quotas - granted))
    user = int(layer.users[short])
    if layer.streams > 1:
        need = f"{layer.streams} independent streams"
        remedy = "use scheme 'thp-eigen', which places streams one at a time, or fewer streams"
    else:
        need = "a further stream"
        remedy = "ask for fewer streams or subcarriers, or leave it out"
    return RankError(
        f"user {user} can take {need} on only {granted[short]} of the {layer.quotas[short]} "
        f"{unit(block)} it needs: its channel has too low a rank, or is identical or too close to "
        f"another user's; {remedy}",
        user,
    )
