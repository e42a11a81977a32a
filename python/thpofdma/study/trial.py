"""One drop of one experiment: its channel, its plans, and the values that it hands back."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Complex, energy
from ..errors import InfeasibleError
from ..planning import SCHEMES, Plan
from .setting import Draw, Setting
from .transmission import emitted_power

REFUSED = "refused/"  # followed by a scheme, this names the mark that it leaves

_SEARCH_STEPS = 8


class Power(NamedTuple):
    planned: float
    emitted: float


def value_name(quantity: str, scheme: str, point: float) -> str:
    return f"{quantity}/{scheme}/{point!r}"


class Trial:
    def __init__(self, setting: Setting, drop: int) -> None:
        self.setting, self.drop = setting, drop
        self.channel = setting.channel(drop)
        self.values: dict[str, float] = {}

    def rng(self) -> np.random.Generator:
        """The same symbols and noise on every call, which pairs the comparisons."""
        return self.setting.rng(self.drop, Draw.TRANSMISSION)

    def note(self, quantity: str, scheme: str, point: float, value: float) -> None:
        """Keeps a value in dB: near users give linear values tails too long for an interval."""
        self.values[value_name(quantity, scheme, point)] = 10 * math.log10(value)

    def refuse(self, scheme: str) -> None:
        self.values[REFUSED + scheme] = 1

    def plan(
        self, scheme: str, mse: float | None = None, known: Complex | None = None
    ) -> Plan | None:
        """The plan for the `known` channel, by default the true one, unless it is refused."""
        try:
            return self.setting.plan(self.channel if known is None else known, scheme, mse)
        except InfeasibleError:
            self.refuse(scheme)
            return None

    def mse_for_power(self, scheme: str, plan: Plan, mse: float, power: float) -> float:
        """The target at which a scheme plans about `power`, starting from its plan for `mse`."""
        planned, slope = plan.power, 1.0
        for _ in range(_SEARCH_STEPS):  # the secant method on logarithms
            excess = math.log(planned / power)
            if abs(excess) < 0.01:
                break
            step = excess / slope
            if (nearer := self.plan(scheme, mse * math.exp(step))) is None:
                break
            mse, planned = mse * math.exp(step), nearer.power
            slope = max(1.0, (excess - math.log(planned / power)) / step)
        return mse

    def powers(self, scheme: str, targets: tuple[float, ...]) -> dict[float, Power]:
        """Plans at each of the rising targets, until a plan shows that power goes as 1 / MSE."""
        powers = {}
        for index, mse in enumerate(targets):
            if plan := self.plan(scheme, mse):
                power = powers[mse] = Power(plan.power, emitted_power(plan, self.rng()))
                if scheme in SCHEMES and is_noise_limited(plan):
                    for other in targets[index + 1 :]:
                        powers[other] = Power(*(each * mse / other for each in power))
                    break
        return powers


def is_noise_limited(plan: Plan) -> bool:
    """Whether noise alone makes up every stream's MSE, so that another target only rescales."""
    owner = plan.owner[plan.owner >= 0]
    noise = energy(plan.receive)[plan.owner >= 0] * plan.noise_power[owner]
    return bool(np.allclose(noise, plan.mse[owner], rtol=1e-5, atol=0))
