"""The rate chooser's policy: who is served, how long to search, and what is refused."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Real
from ...errors import InfeasibleError
from .. import coding, proposition
from ..free_space import FreeSpace
from ..own_scheme import SchemeLike
from ..plan import Plan
from ..request import check_targets
from ..resource_blocks import blocks_of
from ..schemes import Scheme, find_scheme
from ..survey import as_channel, survey
from .demands import Demands, check_demands
from .model import Model, Shares, Stacking
from .result import Rates
from .trial import Problem, Trial, best_of

COLD_TRIALS = 6
COLD_PACE, WARM_PACE = 0.8, 0.25  # at which the model learns
SPOILING = 4.0  # a user is left out if, at the slowest rates, it divides the others' bits by this

_FEWEST_BITS = 2 * coding.LOWEST_RATE / coding.RATE_UNIT  # in a slot


def choose_rates(
    H: ArrayLike,
    scheme: SchemeLike = "thp-eigen",
    payload_bits: ArrayLike | None = None,
    power_limit: float | None = None,
    proportions: ArrayLike | None = None,
    noise_power: ArrayLike = 1.0,
    csi_error: ArrayLike = 0.0,
    resource_block: int = 1,
    margin: ArrayLike = 1.0,
    symbols: int = 256,
    start: Rates | None = None,
) -> Rates:
    """Chooses each user's slots, QAM size, LDPC code rate and MSE.

    With `payload_bits` alone it finds the least power, and with `power_limit` alone the most bits.
    With both, the payloads are caps: light users get all that they ask and the rest share equally,
    a hopeless user is left out, and nothing is refused.

    Args:
        H, scheme, noise_power, csi_error, resource_block: As for `allocate`.
        payload_bits: Each user's bits in an OFDM symbol, without the code's CRCs. It may be 0.
        power_limit: The emitted power of an OFDM symbol, folding included, linear.
        proportions: In which the users share what the limit allows. Default: equally.
        margin: The factor by which a user's MSE lies under that at which 1% of its blocks are lost.
        symbols: The OFDM symbols that a user's code blocks span. Short blocks need a lower MSE.
        start: The last answer, for any channel with these antennas. It saves most of the time.

    Raises:
        InputError: An argument is wrong, or (`InfeasibleError`) it cannot be carried.
    """
    method, channel = find_scheme(scheme), as_channel(H)
    targets = check_targets(
        channel.shape, noise_power=noise_power, csi_error=csi_error, resource_block=resource_block
    )
    asked = check_demands(
        channel.shape[1],
        payload_bits,
        power_limit,
        proportions,
        margin,
        symbols,
        targets.noise_power,
    )
    lenient = payload_bits is not None and power_limit is not None
    model = None if start is None else start._model
    try:
        found = survey(channel)
    except InfeasibleError:  # there is no signal
        if not lenient:
            raise
        return _account(_nothing(method.name, channel.shape, asked), asked, model)

    asked = asked._replace(error_variance=found.mean_gains * targets.csi_error)
    blocks = blocks_of(found.usable, targets.resource_block)
    search = _Search(Problem(channel, found, blocks, targets.csi_error, method), model, lenient)
    best = search.run(asked) or _nothing(method.name, channel.shape, asked)
    rates = _account(best, asked, search.model)
    if not lenient:
        _require_carried(rates, asked, payloads_given=power_limit is None)
    return rates


class _Search:
    """Tries the shares that the model proposes, and teaches it what they cost."""

    def __init__(self, problem: Problem, model: Model | None, lenient: bool) -> None:
        self._problem, self._lenient = problem, lenient
        _, found, blocks, _, method = problem
        _, n_users, n_rx, n_tx = found.channel.shape
        if isinstance(method, Scheme):
            stacking = Stacking(method.whole_users, method.feedback, n_rx, n_tx)
        else:  # its first plan shows whether it cancels
            stacking = Stacking(True, model is None or model.stacking.cancels, n_rx, n_tx)
        self._warm = model is not None and model.stacking == stacking
        self.model = model if model is not None and self._warm else Model.fresh(stacking)

        space = FreeSpace(found.channel, probes=blocks.probes)
        gains = space.gains(np.arange(n_users), min(n_rx, n_tx))
        self._costs = _costs_alone(gains, stacking)
        self._width = len(found.channel) / blocks.count

    def run(self, demands: Demands) -> Rates | None:
        offers: list[Rates] = []
        tried: set[tuple[int, bytes]] = set()
        deepest = self.model.factors.shape[2]
        while len(offers) < (1 if self._warm else COLD_TRIALS) and demands.caps.any():
            shares, served = self._propose(demands, deepest)
            if shares.depth == 0 or (key := (shares.streams, shares.blocks.tobytes())) in tried:
                if offers or not self._lenient or not served.caps.any():
                    break
                demands, tried = served.without(int(shares.order[0])), set()
                continue
            tried.add(key)
            try:
                rates = self._try(shares, served)
            except InfeasibleError:  # users are too alike, or some antennas are dead
                self.model, deepest = self.model.after_failing(shares), max(shares.depth - 1, 1)
                continue
            offers += [] if rates is None else [rates]
            demands = served
        return best_of(offers, demands)

    def _try(self, shares: Shares, demands: Demands) -> Rates | None:
        trial = Trial(self._problem, demands, shares)
        stacking = self.model.stacking
        own = not isinstance(self._problem.method, Scheme)
        if own and shares.depth > 1 and stacking.cancels != trial.folds:
            self.model = Model.fresh(stacking._replace(cancels=trial.folds))
        pace = WARM_PACE if self._warm else COLD_PACE
        self.model = self.model.learn(shares, trial.owner, trial.costs, demands, pace)
        return trial.best_rates()

    def _propose(self, demands: Demands, deepest: int) -> tuple[Shares, Demands]:
        """If it may, it leaves out the costliest users while they hold the rest to a crawl."""
        n_usable, _, _, n_tx = self._problem.found.channel.shape
        best, best_worth, handicap = None, -1.0, 1.0
        while True:
            shares = self.model.propose(self._costs, self._width, demands, deepest)
            if not self._lenient:
                return shares, demands
            worth = min(shares.level, (demands.caps / demands.proportions).max()) / handicap
            if best is None or worth > best_worth or best_worth == 0:
                best, best_worth = (shares, demands), worth
            slowest = _FEWEST_BITS * n_usable * min(n_tx / len(shares.order), 1)
            if shares.level >= slowest or len(shares.order) == 1:
                return best
            demands = demands.without(int(shares.order[0]))
            handicap *= SPOILING if best_worth > 0 else 1


def _costs_alone(gains: Real, stacking: Stacking) -> list[Real]:
    """For each stream count, (blocks, users, modes): what a slot costs with no other user about."""
    if not stacking.whole_users:
        with np.errstate(divide="ignore"):
            return [1 / (gains * gains)]
    return [
        proposition.price(gains[..., :streams], np.full(gains.shape[1], 1 / streams))[..., None]
        for streams in stacking.stream_counts
    ]


def _nothing(scheme: str, shape: tuple[int, ...], asked: Demands) -> Rates:
    n_subcarriers, n_users, n_rx, n_tx = shape
    none = np.zeros(n_users)
    plan = Plan(
        scheme=scheme,
        mse=none,
        noise_power=asked.noise_power,
        owner=np.full((n_subcarriers, 1), -1),
        qam=np.zeros((n_subcarriers, 1), int),
        feedback=np.zeros((n_subcarriers, 1, 1), complex),
        forward=np.zeros((n_subcarriers, n_tx, 1), complex),
        receive=np.zeros((n_subcarriers, 1, n_rx), complex),
    )
    return Rates(plan, none, none, none, ("",) * n_users)


def _account(rates: Rates, asked: Demands, model: Model | None) -> Rates:
    left_out = ((rates.code_rate == 0) & (asked.caps > 0)).tolist()
    reasons = zip(left_out, rates.limited_by, strict=True)
    limited_by = tuple("channel" if out else reason for out, reason in reasons)
    return replace(rates, limited_by=limited_by, _model=model)


def _require_carried(rates: Rates, asked: Demands, payloads_given: bool) -> None:
    if "channel" in rates.limited_by:
        user = rates.limited_by.index("channel")
        raise InfeasibleError(
            f"user {user} cannot be served even at the slowest rate; "
            + ("" if payloads_given else "raise power_limit, ")
            + "lower csi_error or resource_block, or leave out the weakest users",
            user,
        )
    if payloads_given and any(rates.limited_by):
        user = int((rates.payload_bits - asked.caps).argmin())
        most = np.floor(np.minimum(rates.payload_bits, asked.caps)).astype(int).tolist()
        cause = "under this csi_error" if "error" in rates.limited_by else "on these subcarriers"
        raise InfeasibleError(
            f"no power carries these payloads {cause}; the most that can be carried is "
            f"{','.join(map(str, most))} bits in an OFDM symbol",
            user,
        )
