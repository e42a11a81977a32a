"""THP with bit loading: it chooses each user's slots, and each slot's QAM size.

A trial gives the users quotas of slots, assigns them in layers as `thp-eigen` does, and loads each
user's bits onto its slots. What the trial costs then corrects the quotas of the next. A slot
here spans a resource block, and its bits are those of one subcarrier.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Integer, Mask, Real
from ...errors import InfeasibleError
from .. import proposition
from ..accuracy import finish
from ..filters import Filters
from ..free_space import FreeSpace, Modes, side_by_side
from ..layers import stream_layers
from ..placement import place_anyhow
from ..request import Request, bits_of, unit
from ..slips import RankError
from . import thp_eigen, thp_lin

MOST_BITS = 10  # in a slot

_TRIALS = 3
_MOST_TRIALS = 5  # while none has carried all the bits
_SETTLED = 0.01  # a second trial this close to the first is the last


class _Trial(NamedTuple):
    overload: float  # the worst subcarrier's load, or 0 if below 1; infinite if bits are left over
    power: float
    qam: Integer  # (blocks, layers)
    user_powers: Real  # at unit noise
    owner: Integer
    gains: Real
    layers: list[Modes]  # on every subcarrier


def _rank(trial: _Trial) -> tuple[float, float]:
    return trial.overload, trial.power


def design(request: Request) -> Filters:
    """The loaded plan, unless `thp-eigen` or `thp-lin` carries the same bits for less."""
    bits = bits_of(request, request.subcarriers)
    rivals = []
    if request.bits is None or all(
        bits == bits_of(request._replace(bits=None), request.subcarriers)
    ):
        for rival in (thp_eigen, thp_lin):
            with suppress(InfeasibleError):
                filters = rival.design(request)
                slots = np.bincount(filters.owner.ravel() + 1, minlength=len(bits) + 1)[1:]
                if all(slots >= request.subcarriers * request.streams):  # blocks may be short
                    rivals.append(_offer(request, filters))
    try:
        own = [_offer(request, _filters(request, _best_trial(request, bits), bits))]
    except InfeasibleError:
        if not rivals:
            raise
        own = []
    least_emitted = min((rival.emitted for rival in rivals), default=np.inf)
    least_planned = min((rival.planned for rival in rivals), default=np.inf)
    return min(
        own + rivals,
        key=lambda each: (each.emitted > least_emitted, each.planned > least_planned, each.emitted),
    ).filters


def require_room(bits: Integer, n_blocks: int, n_tx: int, block: int) -> None:
    fewest = sum(-(-each // (MOST_BITS * block)) for each in bits.tolist())
    if fewest > n_blocks * n_tx:
        raise InfeasibleError(
            f"the users' {bits.sum()} bits need {fewest} slots even at 1024-QAM, but {n_blocks} "
            f"usable {unit(block)} and {n_tx} antennas have {n_blocks * n_tx}; ask for fewer bits",
            int(bits.argmax()),
        )


def _best_trial(request: Request, bits: Integer) -> _Trial:
    _, n_users, n_rx, n_tx = request.channel.shape
    blocks = request.blocks
    require_room(bits, blocks.count, n_tx, blocks.size)
    alone = blocks.gain(FreeSpace(request.channel).gains(np.arange(n_users), n_rx))
    slots = np.einsum("nkr,n->k", np.sign(alone), blocks.widths)
    _require_slots(slots, bits, "its channel has too low a rank")
    narrow = _per_subcarrier(request, bits)
    model = _kernels.QuotaModel(alone, n_tx, narrow, request.mse, request.noise_power)

    trials: list[_Trial] = []
    noise = request.noise_power
    while len(trials) < _MOST_TRIALS:
        order, quotas, levels = model.propose(noise)
        trial = _load(request, *_assign(request, order, quotas, levels, noise / request.mse), bits)
        trials.append(trial)
        best = min(reversed(trials), key=_rank)
        # All at 4-QAM with half the slots to spare: a further trial would gain nothing.
        spare = 2 * np.count_nonzero(trial.qam) == narrow.sum() <= blocks.count * n_tx
        if best.overload == 0 and (spare or _has_settled(trials)):
            return best
        model.learn(trial.owner, trial.gains, trial.user_powers)
        if best.power < np.inf:
            noise = request.noise_power + request.error_variance * (best.power / blocks.count)
    for each in (4, 6, 8, MOST_BITS):  # some users may be absent from parts of the band
        if best.overload == np.inf:
            ranks = np.count_nonzero(alone, axis=2)
            owner = place_anyhow(request, ranks, order, -(-narrow // each))
            best = _load_slots(request, owner, bits)
    slots = _totals(request, best.owner, best.gains > 0)
    _require_slots(slots, bits, "the users' channels are too alike, or have too low a rank")
    return best


def _has_settled(trials: list[_Trial]) -> bool:
    if len(trials) == 2:
        return abs(trials[0].power / trials[1].power - 1) < _SETTLED
    return len(trials) >= _TRIALS


def _assign(
    request: Request, order: Integer, counts: Integer, levels: Real, unit_costs: Real
) -> tuple[Integer, list[Modes]]:
    """A user that cannot have its whole quota takes what there is."""
    blocks = request.blocks
    space = FreeSpace(request.channel, probes=blocks.probes)
    owners: list[Integer] = []
    modes = []
    for layer in stream_layers(order, counts[order], blocks.count):
        users, folded = layer.users, bool(owners)
        prices = _kernels.slot_prices(
            blocks.gain(space.gains(users, 1)), unit_costs[users], levels[users], folded
        )
        owners.append(_kernels.assign_layer(prices, users, layer.quotas, None, None)[0])
        modes.append(space.modes(blocks.spread(owners[-1]), 1))
        space.take(modes[-1])
    return side_by_side(owners), modes


def _load(request: Request, owner: Integer, layers: list[Modes], bits: Integer) -> _Trial:
    targets = request.noise_power, request.mse, request.error_variance
    gains = request.blocks.gain(np.concatenate([modes.gains for modes in layers], axis=1))
    narrow = _per_subcarrier(request, bits)
    while True:
        trial = _Trial(*_kernels.load_bits(gains, owner, narrow, *targets), owner, gains, layers)
        if request.blocks.size == 1 or trial.power == np.inf:
            return trial
        missing = bits - _totals(request, owner, np.log2(np.maximum(trial.qam, 1)))
        if missing.max() <= 0:
            return trial
        narrow = narrow + _per_subcarrier(request, missing.clip(0))  # it holds a short block


def _per_subcarrier(request: Request, bits: Integer) -> Integer:
    """The even number that carries `bits` when every subcarrier of a block does so."""
    return -(-bits // (2 * request.blocks.size)) * 2


def _totals(request: Request, owner: Integer, values: Real | Mask) -> Integer:
    """Each user's sum over subcarriers, of values (blocks, layers)."""
    weights = (values * request.blocks.widths[:, None]).ravel()
    return np.bincount(owner.ravel() + 1, weights, len(request.mse) + 1)[1:].astype(np.int64)


def _load_slots(request: Request, owner: Integer, bits: Integer) -> _Trial:
    space, layers = FreeSpace(request.channel), []
    for users in owner.T:
        layers.append(space.modes(request.blocks.spread(users), 1))
        space.take(layers[-1])
    return _load(request, owner, layers, bits)


def _filters(request: Request, trial: _Trial, bits: Integer) -> Filters:
    if (trial.qam[:, :-1] == 0)[trial.owner[:, :-1] >= 0].any():
        owner = np.where(trial.qam > 0, trial.owner, -1)  # later slots need not avoid an empty one
        trial = min(_load_slots(request, owner, bits), trial, key=_rank)
    owner, qam = map(request.blocks.spread, (np.where(trial.qam > 0, trial.owner, -1), trial.qam))
    return proposition.transceivers(request, owner, trial.layers, qam)


class _Offer(NamedTuple):
    filters: Filters
    planned: float
    emitted: float


def _offer(request: Request, filters: Filters) -> _Offer:
    done = finish(request, filters, cancel=True)
    return _Offer(filters, done.planned_power, done.emitted_power)


def _require_slots(slots: Real | Integer, bits: Integer, cause: str) -> None:
    user = int((bits - MOST_BITS * slots).argmax())
    if (room := int(MOST_BITS * slots[user])) < bits[user]:
        raise RankError(
            f"user {user} finds slots for only {room} of its {bits[user]} bits, even at 1024-QAM: "
            f"{cause}; ask for fewer bits",
            user,
        )
