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

MOST_TRIALS = 8
COLD_PACE, WARM_PACE = 0.8, 0.25  # at which the model learns
SPOILING = 4.0  # a user may be left out if it divides the others' bits by this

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
        self._culprit = 0  # who goes if no trial succeeds

    def run(self, demands: Demands) -> Rates | None:
        """None if the users cannot be served."""
        while demands.caps.any():
            proposals, demands = self._whom_to_serve(demands)
            self._culprit = int(proposals[0].order[0])
            best = self._best_of_trials(proposals[:1] if self._warm else proposals, demands)
            if best or not self._may_leave_out:
                return best
            demands = demands.without(self._culprit)
        return None

    def _best_of_trials(self, waiting: list[Shares], demands: Demands) -> Rates | None:
        """Goes on until the model repeats itself. From a start, the first success is enough."""
        offers: list[Rates] = []
        tried: set[tuple[int, bytes]] = set()
        deepest = self.model.n_layers
        while waiting:
            shares = waiting.pop()
            if shares.depth > 0 and (key := (shares.streams, shares.blocks.tobytes())) not in tried:
                tried.add(key)
                try:
                    offers += self._try(shares, demands)
                except InfeasibleError as refusal:  # users are too alike, or antennas are dead
                    self.model, deepest = self.model.after_failing(shares), max(shares.depth - 1, 1)
                    if refusal.user is not None and isinstance(self._problem.method, Scheme):
                        self._culprit = refusal.user
                if not (waiting or len(tried) >= MOST_TRIALS or (self._warm and offers)):
                    waiting = self._propose(demands, deepest)[:1]
        return best_of(offers, demands)

    def _try(self, shares: Shares, demands: Demands) -> list[Rates]:
        trial = Trial(self._problem, demands, shares)
        stacking = self.model.stacking
        own = not isinstance(self._problem.method, Scheme)
        if own and shares.depth > 1 and stacking.cancels != trial.cancels:
            self.model = Model.fresh(stacking._replace(cancels=trial.cancels))
        pace = WARM_PACE if self._warm else COLD_PACE
        self.model = self.model.learn(shares, trial.owner, trial.costs, demands, pace)
        return trial.offers()

    def _whom_to_serve(self, demands: Demands) -> tuple[list[Shares], Demands]:
        """Leaves out the costliest users, if it may, where they would hold the rest to a crawl:
        less than the slowest mode carries in an even share of the slots."""
        n_usable, _, _, n_tx = self._problem.found.channel.shape
        proposals = self._propose(demands, self.model.n_layers)
        crawl = _FEWEST_BITS * n_usable * min(n_tx / len(proposals[0].order), 1)
        best, worth, handicap = (proposals, demands), proposals[0].level, SPOILING
        while self._may_leave_out and worth * handicap < crawl and len(proposals[0].order) > 1:
            demands = demands.without(int(proposals[0].order[0]))
            proposals = self._propose(demands, self.model.n_layers)
            level = min(proposals[0].level, (demands.caps / demands.proportions).max())
            if level >= worth * handicap:
                best, worth, handicap = (proposals, demands), level, 1
            handicap *= SPOILING
        return best

    def _propose(self, demands: Demands, deepest: int) -> list[Shares]:
        return self.model.propose(self._costs, self._width, demands, deepest)


def _costs_alone(gains: Real, stacking: Stacking) -> list[Real]:
    """For each stream count, (blocks, users, modes): what a slot costs with no other user about."""
    if not stacking.whole_users:
        with np.errstate(divide="ignore"):
            return [1 / (gains * gains)]
    return [
        proposition.price(gains[..., :streams], np.full(gains.shape[1], 1 / streams))[..., None]
        for streams in stacking.stream_counts
    ]
