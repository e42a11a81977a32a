"""From the reports to the plan of one frame: predict, correct, fit the rates, set the levels.

It knows nothing of threads or blocks, so a test can script it.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _link
from ...arrays import Real
from ...planning.coding import RATE_UNIT
from ..settings import layout
from .forecast import Forecast, Forecaster, Horizon
from .policy import Policy
from .rates import Fit
from .user import Grant, Limit, Report, Standing, User

MAX_SNR = 1e9  # at full power. A user that claims more would make the others' plans fail.
KEEP_WITHIN = 10**0.01  # a plan stays while it gives every user the MSE wanted, to 0.1 dB


class Design(NamedTuple):
    """A plan as it is sent. It may serve for many frames."""

    policy: Policy
    fit: Fit
    data: float  # power on a carrier
    excess: float  # of that over what the targets need, to stay above the floor
    order: _link.Order
    failure: str = ""  # what the scheme raised


class Decision(NamedTuple):
    forecast: Forecast  # for this frame
    design: Design
    grants: list[Grant]  # for every user
    head: float  # power on a carrier
    order: _link.Order  # the design's, with this frame's levels


class Controller:
    """A frame may be decided again as more reports arrive. Only the last decision counts."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.users = [User() for _ in range(policy.settings.n_users)]
        self._format = layout(policy.settings)
        self._forecaster = Forecaster(policy.settings, policy.adapts)
        nobody = self._forecast(Horizon(0), [])
        design = self._design(Fit(None, nobody, {}))
        self.decision = self._sent = self._with_levels(nobody, design, None)

    def learn(self, report: Report) -> None:
        user = self.users[report.user]
        self._forecaster.add(user, report)
        if self.policy.adapts:
            user.loop.add(report, self.policy.loss)

    def decide(self, horizon: Horizon, present: Sequence[int]) -> Decision:
        if horizon.frame > self.decision.forecast.frame:
            self._commit(self.decision)
        if self._sent.design.policy is not self.policy:
            for user in self.users:
                user.grant = user.grant._replace(rung=0, held_until=0)
        forecast = self._forecast(horizon, present)
        levels = self.policy.levels
        reached = forecast.of(
            [i for i, gain in enumerate(forecast.gains.tolist()) if levels.can_reach(gain)]
        )
        limit = len(forecast.H) * levels.body_ceiling(levels.readable(reached))
        design = self._sent.design
        if not self._still_holds(design, reached, limit):
            design = self._fit(reached, limit)
        self.decision = self._with_levels(forecast, design, self._sent)
        return self.decision

    def _commit(self, decision: Decision) -> None:
        policy, (plan, planned_for, *_) = self.policy, decision.design.fit
        is_new = decision.design is not self._sent.design
        if plan and is_new and policy.loss and not policy.follows_queues:
            for index, number in enumerate(planned_for.users):
                self.users[number].qam_bits = plan.bits[index] / max(plan.streams[index], 1)
        self._sent = decision
        for user, grant in zip(self.users, decision.grants, strict=True):
            user.grant = grant

    def _forecast(self, horizon: Horizon, present: Sequence[int]) -> Forecast:
        users, policy = self.users, self.policy
        if len(present) < len(users):
            for number in set(range(len(users))).difference(present):
                users[number] = users[number].leave()
        heard = {number: users[number] for number in present}
        most_gain = MAX_SNR / policy.levels.ceiling
        forecast = self._forecaster.forecast(horizon, heard, policy.csi_error, most_gain)
        for user, gain in zip(heard.values(), forecast.gains.tolist(), strict=True):
            user.gain, user.last_present = gain, horizon.frame
        return forecast

    def _still_holds(self, design: Design, now: Forecast, limit: float) -> bool:
        policy, (plan, then, grants, _) = self.policy, design.fit
        if not (policy.adapts and now.lasts >= 1 and design.policy is policy and plan):
            return False
        if not (
            now.users == then.users == list(grants)
            and policy.rates.is_content(now, self.users, limit)
        ):
            return False
        wanted = policy.rates.mse(self.users)[now.users]
        ratios = plan.mse * _mse_change(then, now, design.data / design.excess) / wanted
        return bool(ratios.max() < KEEP_WITHIN and ratios.min() > 1 / KEEP_WITHIN)

    def _fit(self, forecast: Forecast, limit: float) -> Design:
        """If the scheme fails, nobody is served: packets wait, which an old plan would lose."""
        try:
            return self._design(
                self.policy.rates.fit(forecast, self.users, limit, self._sent.design.fit)
            )
        except Exception as error:
            grants = dict.fromkeys(forecast.users, Grant(Standing.SHED, Limit.SCHEME))
            design = self._design(Fit(None, forecast.of([]), grants))
            return design._replace(failure=f"{type(error).__name__}: {error}")

    def _design(self, fit: Fit) -> Design:
        policy, (plan, forecast, grants, _) = self.policy, fit
        if plan is None:
            return Design(policy, fit, 0, 1, _link.Order(self._format, policy.scheme))
        n_subcarriers, _, _, n_tx = policy.settings.shape
        data, excess = plan.power / n_subcarriers, 1.0
        if data < policy.levels.floor:  # which is for a band whose every slot is in use
            floor = policy.levels.floor * np.count_nonzero(plan.qam) / (n_subcarriers * n_tx)
            excess = max(floor / data, 1)
        if excess > 1:
            gain, data = math.sqrt(excess), data * excess
            plan = dataclasses.replace(
                plan, forward=plan.forward * gain, receive=plan.receive / gain
            )
        rates = [round(RATE_UNIT * grants[number].code_rate) for number in forecast.users]
        pilots = n_subcarriers * policy.levels.pilots(data)
        order = _link.Order(self._format, plan, forecast.H, forecast.users, rates, pilots)
        return Design(policy, fit, data, excess, order)

    def _with_levels(self, forecast: Forecast, design: Design, before: Decision | None) -> Decision:
        levels, grants = self.policy.levels, [Grant()] * len(self.users)
        for number in forecast.users:
            grants[number] = design.fit.grants.get(number) or Grant(Standing.SHED, Limit.HEADER)
        head = levels.head(
            design.data, forecast, self.users, before.forecast.frame if before else 0
        )
        head = max(head, levels.readable(design.fit.planned_for))
        if before and design is before.design and abs(head / before.head - 1) < 0.05:
            return Decision(forecast, design, grants, before.head, before.order)
        gains = zip(forecast.gains.tolist(), forecast.users, strict=True)
        weakest = min((gain for gain, number in gains if grants[number].power), default=math.inf)
        tracking = levels.tracking(design.data, weakest) / self.policy.settings.n_tx
        order = design.order.at_levels(levels.dbfs(head), tracking)
        return Decision(forecast, design, grants, head, order)


def _mse_change(then: Forecast, now: Forecast, power: float) -> Real:
    """The factor by which each user's MSE has changed, under a plan of this power on a subcarrier.

    An MSE is in proportion to (1 + error gain power) / gain. The old forecast's error is its
    distance from the new one, less the new one's own.
    """
    n_subcarriers, n_users, n_rx, n_tx = now.H.shape
    a, b = (
        np.ascontiguousarray(each.H).reshape(n_subcarriers, n_users, -1).view(float)
        for each in (now, then)
    )
    overlap = np.einsum("nui,nui->u", a, b) / (
        n_subcarriers * n_rx * n_tx * np.sqrt(now.gains * then.gains)
    )
    error = np.maximum(2 - 2 * overlap - now.error, now.error)
    change: Real = (1 / now.gains + error * power) / (1 / then.gains + then.error * power)
    return change
