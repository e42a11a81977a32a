"""The search for the users' shares: a model proposes, the scheme runs, and the model learns."""

import numpy as np

from ...arrays import Real
from ...errors import InfeasibleError
from .. import coding, proposition
from ..free_space import FreeSpace
from ..schemes import Scheme
from .demands import Demands
from .model import Model, Shares, Stacking
from .result import Rates
from .trial import Problem, Trial, best_of

COLD_TRIALS = 6
COLD_PACE, WARM_PACE = 0.8, 0.25  # at which the model learns
SPOILING = 4.0  # a user is left out if, at the slowest rates, it divides the others' bits by this

_FEWEST_BITS = 2 * coding.LOWEST_RATE / coding.RATE_UNIT  # in a slot


class Search:
    """Tries the shares that the model proposes, and teaches it what they cost."""

    def __init__(self, problem: Problem, model: Model | None, may_leave_out: bool) -> None:
        self._problem, self._may_leave_out = problem, may_leave_out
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
                if offers or not self._may_leave_out or not served.caps.any():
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
            if not self._may_leave_out:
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
