"""Who is served, and by which plan, given the fresh reports."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complex, Integer, Real, energy
from ..errors import InfeasibleError, InputError
from ..planning import Plan, allocate
from ..planning.plan import renumbered
from ..planning.qam import variance
from ..planning.request import check_targets
from .levels import Levels, pilot_beams, user_powers
from .settings import LinkSettings

MAX_SNR = 1e9  # at full power. A user that claims more would make the others' plans fail.
TOO_WEAK = "its target alone exceeds the power limit"
OVER_LIMIT = "its target costs the most, and the targets exceed the power limit"
UNSERVABLE = "no plan meets its target; if its channel has low rank, try thp-eigen"


@dataclass(frozen=True)
class Decision:
    plan: Plan  # in the link's numbering of users
    message: Any  # the plan and its levels, for the frame source
    shed: dict[int, str]  # users that reported and are not served, and why

    @property
    def served(self) -> list[int]:
        users: list[int] = np.flatnonzero(self.plan.streams).tolist()
        return users


class Scheduler:
    """Holds the targets. Each user's share of the subcarriers is the same whoever is present,
    so that neither its rate nor its cost jumps when others come and go."""

    def __init__(
        self,
        settings: LinkSettings,
        backoff_db: float,
        scheme: str,
        mse: ArrayLike,
        qam: ArrayLike,
        streams: int | None,
        subcarriers: ArrayLike | None,
    ) -> None:
        self.levels = Levels.at(settings, backoff_db)
        self._shape = settings.shape
        self._scheme = scheme
        self._targets = check_targets(settings.shape, mse, 1.0, qam, streams, subcarriers)
        if scheme == "thp-tx" and self._targets.streams < settings.n_rx:
            raise InputError(
                "a terminal cannot learn from pilots which antennas thp-tx wants it to ignore; "
                f"give each user {settings.n_rx} streams, or choose thp-lin"
            )
        # Targets that even an easy channel cannot meet fail here, not on the air.
        easy = np.random.default_rng(0).standard_normal((*settings.shape, 2)) @ np.array([1, 1j])
        trial = allocate(easy, scheme, mse, 1.0, qam, streams, subcarriers)
        self._subcarriers = trial.streams // self._targets.streams
        self._unit_costs = trial.streams * variance(self._targets.qam) / self._targets.mse

    def idle(self) -> Decision:
        """Serves nobody, and sounds at full power."""
        plan = self._empty_plan()
        return Decision(plan, self.levels.message(plan, plan.forward, np.empty(0)), {})

    def decide(self, users: Integer, noise_power: Real, channels: Complex) -> Decision:
        """Plans for the users that reported; `channels` holds (N, N_R, N_T) for each in turn."""
        n_subcarriers, _, n_rx, n_tx = self._shape
        flat = channels.reshape(len(users), n_subcarriers * n_rx * n_tx)
        # Each terminal reports in its own units, and only over its noise are they comparable.
        strengths = energy(flat) / flat.shape[1]
        noise = np.maximum(noise_power, strengths * self.levels.ceiling / MAX_SNR)
        flat, gains = flat / np.sqrt(noise)[:, None], strengths / noise
        H = flat.reshape(len(users), n_subcarriers, n_rx, n_tx).swapaxes(0, 1)

        # The planner would blame the others for the precision that a hopeless user demands.
        best = energy(H.reshape(n_subcarriers, len(users), n_rx * n_tx)).max(axis=0)
        hopeless = self._unit_costs[users] > self.levels.power_limit * best
        shed = dict.fromkeys(users[hopeless].tolist(), TOO_WEAK)
        chosen = np.flatnonzero(~hopeless)
        while len(chosen):
            try:
                plan = self.allocate(H[:, chosen], users[chosen], 1.0)
            except InputError as error:
                worst, reason = _culprit(error, gains[chosen]), UNSERVABLE
            else:
                costs = user_powers(plan)
                if costs.sum() <= self.levels.power_limit:
                    beams = pilot_beams(plan, H[:, chosen])
                    plan = renumbered(plan, users[chosen], self._shape[1])
                    return Decision(plan, self.levels.message(plan, beams, gains), shed)
                worst, reason = int(costs.argmax()), OVER_LIMIT
            shed[int(users[chosen[worst]])] = reason
            chosen = np.delete(chosen, worst)
        plan = self._empty_plan()
        return Decision(plan, self.levels.message(plan, plan.forward, gains), shed)

    def allocate(self, H: Complex, users: Integer, noise_power: ArrayLike) -> Plan:
        """The plan that gives these users, whose channels are H, their targets."""
        targets = self._targets
        return allocate(
            H,
            self._scheme,
            targets.mse[users],
            noise_power,
            targets.qam[users],
            targets.streams,
            self._subcarriers[users],
        )

    def _empty_plan(self) -> Plan:
        n_subcarriers, n_users, n_rx, n_tx = self._shape
        return Plan(
            scheme=self._scheme,
            mse=np.zeros(n_users),
            noise_power=np.zeros(n_users),
            owner=np.full((n_subcarriers, 1), -1),
            qam=np.zeros((n_subcarriers, 1), int),
            feedback=np.zeros((n_subcarriers, 1, 1), complex),
            forward=np.zeros((n_subcarriers, n_tx, 1), complex),
            receive=np.zeros((n_subcarriers, 1, n_rx), complex),
        )


def _culprit(error: InputError, gains: Real) -> int:
    """The user that the planner blames, or else the one whose gain is the least like the rest."""
    if isinstance(error, InfeasibleError) and error.user is not None:
        return error.user
    return int(abs(np.log(gains / np.median(gains))).argmax())
