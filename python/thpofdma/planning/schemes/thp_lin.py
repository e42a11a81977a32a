"""The paper's Algorithm 1: user-level THP at the transmitter, linear receivers."""

from .. import proposition
from ..filters import Filters
from ..free_space import FreeSpace, side_by_side
from ..layers import Band, worst_first_layers
from ..request import Request


def design(request: Request) -> Filters:
    space, band = FreeSpace(request.channel, probes=request.blocks.probes), Band(request)
    owners, links = [], []
    for layer in worst_first_layers(request):
        gains = space.gains(layer.users, layer.streams)
        owner = band.assign(layer, proposition.price(gains, request.unit_price.take(layer.users)))
        modes = space.modes(owner)
        space.take(modes)
        owners += [owner] * layer.streams
        links.append(modes.strongest(layer.streams))
    return proposition.transceivers(request, side_by_side(owners), links)
