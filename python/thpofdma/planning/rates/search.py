"""The search for the users' shares: a model proposes, the scheme runs, and the model learns."""

import math
from contextlib import suppress
from itertools import product

import numpy as np

from ...arrays import Real
from ...errors import InfeasibleError
from .. import proposition
from ..free_space import FreeSpace
from ..schemes import Scheme
from .demands import Demands
from .menu import FEWEST_BITS
from .model import Model, Shares, Stacking
from .result import Rates
from .trial import Problem, Trial, best_of

MOST_TRIALS = 8
COLD_PACE, WARM_PACE = 0.8, 0.25  # at which the model learns
PARTS_OF_THE_BAND = 1, 3 / 4, 1 / 2  # under error, it can pay to leave the worst blocks empty
CLOSE_CALL = 0.9  # of the best level: from a start, only such stream counts are tried
SPOILING = 4.0  # a user may be left out if it divides the others' bits by this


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
        while any(demands.caps.tolist()):
            proposals, demands = self._whom_to_serve(demands)
            self._culprit = int(proposals[0].order[0])
            if self._warm:
                close = CLOSE_CALL * proposals[0].level
                proposals[1:] = [each for each in proposals[1:] if each.level > close]
            best = self._best_of_trials(proposals, demands)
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
        if self.model.stacking.whole_users and not self._warm:
            offers += self._try_all_alike(demands, best_of(offers, demands))
        return best_of(offers, demands)

    def _try_all_alike(self, demands: Demands, best: Rates | None) -> list[Rates]:
        """Whole users leave the model few and coarse choices, and it may overlook the plainest."""
        _, found, blocks, _, _ = self._problem
        order = found.mean_gains.argsort(kind="stable").astype(np.int32)
        order = order[demands.caps[order] > 0]
        level = (
            demands.level(best.payload_bits)
            if best and demands.power_limit < math.inf
            else math.inf
        )
        bits = np.minimum(demands.caps, level * demands.proportions)
        offers = []
        parts = PARTS_OF_THE_BAND if demands.error_variance.any() else (1,)
        for streams, part in product(self.model.stacking.stream_counts, parts):
            used = int(part * blocks.count)
            shares = self.model.alike(streams, order, used, self._width, bits, demands)
            if shares.depth > 0:
                with suppress(InfeasibleError):
                    offers += Trial(self._problem, demands, shares).offers()
        return offers

    def _try(self, shares: Shares, demands: Demands) -> list[Rates]:
        trial = Trial(self._problem, demands, shares)
        stacking = self.model.stacking
        own = not isinstance(self._problem.method, Scheme)
        if own and shares.depth > 1 and stacking.cancels != trial.cancels:
            self.model = Model.fresh(stacking._replace(cancels=trial.cancels))
        pace = WARM_PACE if self._warm else COLD_PACE
        self.model = self.model.learn(shares, trial.slots, demands, pace)
        return trial.offers()

    def _whom_to_serve(self, demands: Demands) -> tuple[list[Shares], Demands]:
        """Leaves out the costliest users, if it may, where they would hold the rest to a crawl:
        less than the slowest mode carries in an even share of the slots."""
        n_usable, _, _, n_tx = self._problem.found.channel.shape
        proposals = self._propose(demands, self.model.n_layers)
        crawl = FEWEST_BITS * n_usable * min(n_tx / len(proposals[0].order), 1)
        best, worth, handicap = (proposals, demands), proposals[0].level, SPOILING
        while self._may_leave_out and worth * handicap < crawl and len(proposals[0].order) > 1:
            demands = demands.without(int(proposals[0].order[0]))
            proposals = self._propose(demands, self.model.n_layers)
            level = min(proposals[0].level, float((demands.caps / demands.proportions).max()))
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
