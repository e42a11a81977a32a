"""Rates that the station was given, which fall only while their plan meets an objection.

There are three objections, each a function that names who is to blame: the planner's refusal, a
power over the limit, and a power that mostly fights the channel's error. Those blamed step down
their ladders. Only one that is on its lowest rung is shed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ... import _link
from ...arrays import Mask, Real
from ...errors import InfeasibleError, InputError
from ...planning import Plan, SchemeLike, allocate
from ...planning.own_scheme import is_own
from ...planning.request import Targets
from .forecast import Forecast
from .ladder import Rung, ladder
from .rates import Fit
from .user import Grant, Limit, Standing, User

# Near the point where no power meets a target, a little more rate costs a great deal of power.
MAX_INFLATION = 4.0  # of the power, by the channel's error
STEP_COST = 0.6  # of a user's power, about what one rung more adds
NEARLY = 0.7  # users whose blame is this near the greatest step down together
HOLD_FRAMES = 6  # before a user tries again a rate for which there was no plan
SLIGHT_LOAD = 0.02  # below which a refusal is not the fault of a user's channel error


class Costs(NamedTuple):
    """Power in an OFDM symbol, for each user."""

    emitted: Real
    error_free: Real  # what the same slots would take if the channel were known exactly


def costs_of(plan: Plan, error_variances: Real) -> Costs:
    return Costs(*_link.costs_of(plan._native, error_variances.tolist()))


class Objection(NamedTuple):
    cause: Limit
    step_down: Mask
    culprit: int  # who is shed if nobody can step down
    hold: int = 0  # frames


Goal = Callable[[int, User, Rung], float]  # the MSE for a user, by its number, on a rung


class FixedRates:
    def __init__(
        self, scheme: SchemeLike, targets: Targets, code_rates: list[float], goal: Goal, adapt: bool
    ) -> None:
        self._scheme, self._targets, self._goal = scheme, targets, goal
        self._code_rates = code_rates
        self._ladders = [
            ladder(targets, user)[: None if adapt else 1] for user in range(len(code_rates))
        ]

    def mse(self, users: list[User]) -> Real:
        return self._asked(users, {number: user.grant for number, user in enumerate(users)})

    def is_content(self, forecast: Forecast, users: list[User], limit: float) -> bool:
        return not _ready_to_climb(forecast, users, limit)

    def fit(self, forecast: Forecast, users: list[User], limit: float, last: Fit) -> Fit:
        grants = {number: users[number].grant for number in forecast.users}
        for number in _ready_to_climb(forecast, users, limit):
            grants[number] = grants[number]._replace(rung=grants[number].rung - 1)

        def shed(indices: list[int], cause: Limit) -> Forecast:
            for number in (forecast.users[index] for index in indices):
                grants[number] = Grant(Standing.SHED, cause, rung=grants[number].rung)
            return forecast.of([i for i in range(len(forecast.users)) if i not in indices])

        forecast = shed(self._hopeless(forecast, self._asked(users, grants), limit), Limit.POWER)
        tries = 0
        while numbers := forecast.users:
            rungs = [self._ladders[number][grants[number].rung] for number in numbers]
            movable = np.array([grants[n].rung + 1 < len(self._ladders[n]) for n in numbers])
            mse = self._asked(users, {number: grants[number] for number in numbers})
            try:
                plan = allocate(forecast.H, self._scheme, mse, **self._keywords(forecast, rungs))
            except InputError as refusal:
                if is_own(self._scheme) and not isinstance(refusal, InfeasibleError):
                    raise  # the scheme is at fault, and no user
                objection = _refused(refusal, forecast, rungs, mse, movable, tries > 0)
                tries += 1
            else:
                costs = costs_of(plan, forecast.error * forecast.gains)
                if not (found := _over_limit(costs, movable, limit) or _inflated(costs, movable)):
                    return Fit(plan, forecast, grants | self._served(numbers, grants, costs))
                objection = found
            for number in np.compress(objection.step_down, numbers).tolist():
                grants[number] = Grant(
                    limited_by=objection.cause,
                    rung=grants[number].rung + 1,
                    held_until=max(grants[number].held_until, forecast.frame + objection.hold),
                )
            if not objection.step_down.any():
                forecast = shed([objection.culprit], objection.cause)
        return Fit(None, forecast, grants)

    def _asked(self, users: list[User], grants: dict[int, Grant]) -> Real:
        goal, ladders = self._goal, self._ladders
        each = ((n, users[n], ladders[n][grant.rung]) for n, grant in grants.items())
        return np.array([goal(n, user, rung) / user.loop.correction for n, user, rung in each])

    def _hopeless(self, forecast: Forecast, mse: Real, limit: float) -> list[int]:
        """Those whose least rate is beyond the best slot that they could have. The planner would
        blame the others for the precision that they demand."""
        n_subcarriers, _, n_rx, n_tx = forecast.H.shape
        most = limit * n_subcarriers * n_rx * n_tx * forecast.gains * mse
        each = enumerate(zip(forecast.users, most.tolist(), strict=True))
        return [index for index, (user, bits) in each if self._ladders[user][-1].bits > bits]

    def _keywords(self, forecast: Forecast, rungs: list[Rung]) -> dict[str, Any]:
        sizes, subcarriers, bits = np.array(rungs).T
        rate = {"subcarriers": subcarriers} if self._targets.bits is None else {"bits": bits}
        shared = {"streams": self._targets.streams, "resource_block": self._targets.resource_block}
        return {"qam": sizes, "csi_error": forecast.error, **rate, **shared}

    def _served(
        self, numbers: list[int], tried: dict[int, Grant], costs: Costs
    ) -> dict[int, Grant]:
        grants = {}
        for number, power, error_free in zip(numbers, *map(np.ndarray.tolist, costs), strict=True):
            last, rate = tried[number], self._code_rates[number]
            cause = last.limited_by if last.rung else Limit.NONE
            grants[number] = Grant(
                Standing.SERVED, cause, power, error_free, rate, 0, last.rung, last.held_until
            )
        return grants


def _ready_to_climb(forecast: Forecast, users: list[User], limit: float) -> list[int]:
    """Users below their full rate, cheapest first, while the last plan has room."""
    grants = {number: users[number].grant for number in forecast.users}
    ready = sorted(
        (grant.power, number)
        for number, grant in grants.items()
        if grant.rung and grant.power and grant.held_until <= forecast.frame
    )
    if not ready:
        return []
    most = min(limit, MAX_INFLATION * sum(grant.error_free_power for grant in grants.values()))
    room = most - sum(grant.power for grant in grants.values())
    return [number for power, number in ready if (room := room - STEP_COST * power) > 0]


def _refused(
    refusal: InputError,
    forecast: Forecast,
    rungs: list[Rung],
    mse: Real,
    movable: Mask,
    again: bool,
) -> Objection:
    """Blames the user that the planner names, or else the one whose gain is least like the rest.
    If that does not help, it blames all whose channel error weighs as much."""
    gains, culprit = forecast.gains, getattr(refusal, "user", None)
    if culprit is None or culprit not in range(len(gains)):
        culprit = abs(np.log(gains / np.median(gains))).argmax()
    # Roughly the share of a subcarrier's power that each user's error takes back.
    n_subcarriers, _, _, n_tx = forecast.H.shape
    load = forecast.error * [rung.bits * rung.qam**0.5 for rung in rungs] / mse
    load /= n_subcarriers * n_tx
    blamed = (load >= max(load[culprit], SLIGHT_LOAD)) & (again or not movable[culprit])
    blamed[culprit] = True
    cause = Limit.ERROR if load.max() > SLIGHT_LOAD else Limit.RANK
    return Objection(cause, blamed & movable, int(culprit), HOLD_FRAMES)


def _over_limit(costs: Costs, movable: Mask, limit: float) -> Objection | None:
    """Blames the costliest, unless those who cannot step down are too much by themselves."""
    if costs.emitted.sum() <= limit:
        return None
    stuck = costs.emitted * ~movable
    step_down = _most(costs.emitted * movable) & movable & (stuck.sum() <= limit)
    return Objection(Limit.POWER, step_down, int(stuck.argmax()))


def _inflated(costs: Costs, movable: Mask) -> Objection | None:
    """Blames those who pay the most for their channel's error. It sheds nobody."""
    if costs.emitted.sum() <= MAX_INFLATION * costs.error_free.sum():
        return None
    step_down = _most(costs.emitted - costs.error_free) & movable
    return Objection(Limit.ERROR, step_down, 0) if step_down.any() else None


def _most(blame: Real) -> Mask:
    most: Mask = blame >= NEARLY * blame.max()
    return most
