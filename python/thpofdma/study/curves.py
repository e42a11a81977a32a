"""The experiments against emitted power. Each takes one scheme through every power on one drop."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Complex
from ..errors import InfeasibleError
from ..planning import Plan, Rates, choose_rates
from ..planning.coding import rate_steps
from .jobs import Experiment
from .transmission import FRAME_SYMBOLS, count_bit_errors, emitted_power, send_frame
from .trial import Trial, is_noise_limited, value_name


@dataclass(frozen=True)
class CurveJob(Experiment):
    scheme: str
    powers_db: tuple[float, ...]

    def _keep(self, trial: Trial, level: float, **values: float) -> None:
        for name, value in values.items():
            trial.values[value_name(name, self.scheme, level)] = float(value)

    def _keep_errors(self, trial: Trial, level: float, errors: int, trials: int) -> None:
        if trials:
            self._keep(trial, level, errors=errors, trials=trials, share=errors / trials)

    def _plans(self, trial: Trial) -> Iterator[tuple[float, Plan]]:
        """For each power, the plan for the setting's bits that emits it."""
        if (plan := trial.plan(self.scheme)) is None:
            return
        only_rescales, emitted = is_noise_limited(plan), emitted_power(plan, trial.rng())
        mse = self.setting.mse
        for level in self.powers_db:
            power = 10 ** (level / 10)
            if not only_rescales:
                mse = trial.mse_for_power(self.scheme, plan, mse, power)
                plan = self.setting.plan(trial.channel, self.scheme, mse)
                emitted = emitted_power(plan, trial.rng())
            gain = math.sqrt(power / emitted)
            yield level, replace(plan, forward=plan.forward * gain, receive=plan.receive / gain)


@dataclass(frozen=True)
class UncodedJob(CurveJob):
    """Bit errors without a code."""

    def _run(self, trial: Trial) -> None:
        for level, plan in self._plans(trial):
            self._keep_errors(trial, level, *count_bit_errors(plan, trial.channel, trial.rng()))


@dataclass(frozen=True)
class CodedJob(CurveJob):
    """Code blocks lost from one frame, at one code rate."""

    rate: int  # in 120ths

    def _run(self, trial: Trial) -> None:
        for level, plan in self._plans(trial):
            frame = send_frame(plan, np.full(len(plan.mse), self.rate), trial.channel, trial.rng())
            self._keep_errors(trial, level, frame.lost, frame.blocks)


@dataclass(frozen=True)
class GoodputJob(CurveJob):
    """What one frame delivers, at the highest equal rates that each power allows.

    A power too low to serve every user delivers nothing, so that no drop is left out of a mean.
    """

    def choose(self, channel: Complex, level: float) -> Rates:
        return choose_rates(
            channel,
            self.scheme,
            power_limit=10 ** (level / 10),
            noise_power=self.setting.noise_power,
            symbols=FRAME_SYMBOLS,
        )

    def _run(self, trial: Trial) -> None:
        for level in self.powers_db:
            try:
                rates = self.choose(trial.channel, level)
            except InfeasibleError:
                self._keep(trial, level, goodput=0, emitted=0)
                continue
            frame = send_frame(rates.plan, rate_steps(rates.code_rate), trial.channel, trial.rng())
            goodput = frame.delivered_bits / (FRAME_SYMBOLS * len(trial.channel))
            self._keep(trial, level, goodput=goodput, emitted=frame.power)
            self._keep_errors(trial, level, frame.lost, frame.blocks)
