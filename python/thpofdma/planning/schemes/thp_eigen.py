"""THP with one stream per layer, each on the strongest mode that its user has left.

No user pays for its weak modes, and a stream takes only its own direction from later ones.
"""

from .. import proposition
from ..filters import Filters
from ..free_space import FreeSpace, side_by_side
from ..layers import Band, require_slots, stream_layers
from ..request import Request


def design(request: Request) -> Filters:
    blocks = request.blocks
    counts = request.quotas[request.weakest_first] * request.streams
    require_slots(sum(counts.tolist()), blocks.count, request.channel.shape[3], blocks.size)
    space, band = FreeSpace(request.channel, probes=blocks.probes), Band(request)
    owners, modes = [], []
    for layer in stream_layers(request.weakest_first, counts, blocks.count):
        gains = space.gains(layer.users, 1)
        owners.append(
            band.assign(layer, proposition.price(gains, request.unit_price.take(layer.users)))
        )
        modes.append(space.modes(owners[-1], 1))
        space.take(modes[-1])
    return proposition.transceivers(request, side_by_side(owners), modes)
