"""The experiments of a study. Each measures one drop, given only its number."""

import hashlib
import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..errors import InfeasibleError
from ..planning import Plan
from ..planning.mismatch import perturbed
from ..planning.qam import theoretical_ber
from .limit import dirty_paper_limit
from .setting import Draw, Setting
from .tally import Tally, Values
from .transmission import achieved_mse, count_bit_errors, emitted_power, worst_user
from .trial import Trial, is_noise_limited

LIMIT = "limit"
LIMIT_GAP = "gap/limit"  # in dB, up to a power that is known to be enough


@dataclass(frozen=True)
class Experiment:
    setting: Setting
    drops: int = field(repr=False)
    version: str = field(default="", repr=False, kw_only=True)  # of users' own schemes in it

    @cached_property
    def key(self) -> str:
        """A digest of the version and the repr, which omits the fields that say when to stop."""
        digest = hashlib.sha256((repr(self) + self.version).encode()).hexdigest()[:16]
        return f"{type(self).__name__}/{self.setting.name}/{digest}"

    def forecast(self, tally: Tally) -> int:
        return self.drops

    def measure(self, drop: int) -> Values:
        trial = Trial(self.setting, drop)
        self._run(trial)
        return trial.values

    def _run(self, trial: Trial) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class PowerJob(Experiment):
    """Planned and emitted power, and emitted power against the first scheme's."""

    schemes: tuple[str, ...]
    targets: tuple[float, ...]

    def _run(self, trial: Trial) -> None:
        powers = {scheme: trial.powers(scheme, self.targets) for scheme in self.schemes}
        reference = powers[self.schemes[0]]
        for scheme, curve in powers.items():
            for mse, power in curve.items():
                trial.note("planned", scheme, mse, power.planned)
                trial.note("emitted", scheme, mse, power.emitted)
                if mse in reference:
                    trial.note("relative", scheme, mse, power.emitted / reference[mse].emitted)


@dataclass(frozen=True)
class LimitJob(Experiment):
    """The dirty-paper limit against the reference scheme's emitted power on the same drop."""

    reference: str
    targets: tuple[float, ...]

    def _run(self, trial: Trial) -> None:
        if (plan := trial.plan(self.reference)) is None:
            return
        limit = dirty_paper_limit(trial.channel, 1.0 * plan.bits, 1.0, self.setting.noise_power)
        if (at_unit_mse := limit.power) == 0:
            trial.refuse(LIMIT)
            return
        trial.values[LIMIT_GAP] = 10 * math.log10(max(limit.achievable / limit.power, 1))
        for mse, power in trial.powers(self.reference, self.targets).items():
            trial.note("planned", LIMIT, mse, at_unit_mse / mse)
            trial.note("relative", LIMIT, mse, at_unit_mse / mse / power.emitted)


@dataclass(frozen=True)
class BerJob(Experiment):
    """Bit errors of one scheme at one target, until there are enough."""

    scheme: str
    mse: float
    errors: int = field(repr=False)

    def forecast(self, tally: Tally) -> int:
        if not tally.counted:
            return 1
        found = int(tally.moments["errors"].total)
        return -(-tally.counted * self.errors // found) if found else self.drops

    def _run(self, trial: Trial) -> None:
        if plan := trial.plan(self.scheme, self.mse):
            wrong, bits = count_bit_errors(plan, trial.channel, trial.rng())
            rates = [theoretical_ber(plan, user) for user in range(len(plan.mse))]
            expected = bits * float(np.average(rates, weights=plan.bits))
            trial.values.update(errors=wrong, bits=bits, expected=expected)


@dataclass(frozen=True)
class CsiJob(Experiment):
    """MSE on the true channel of plans made for a noisy copy of it: blind, and for the error.

    Blind plans are compared twice: at the same target, and at the first scheme's emitted power.
    """

    schemes: tuple[str, ...]
    errors_db: tuple[float, ...]
    revision: int = 2  # the first overstated the worst user's MSE, so its drops are not resumed

    def _run(self, trial: Trial) -> None:
        if (reference := trial.plan(self.schemes[0])) is None:
            return
        channel, budget = trial.channel, emitted_power(reference, trial.rng())
        affordable = {scheme: _affordable_mse(trial, scheme, budget) for scheme in self.schemes}
        for level in self.errors_db:
            error = 10 ** (level / 10)
            known = perturbed(channel, error, self.setting.rng(trial.drop, Draw.CSI_ERROR))
            for scheme, target in affordable.items():
                if (blind := trial.plan(scheme, known=known)) is None:
                    continue
                power = _note_mse(trial, blind, "", level)
                trial.note("emitted", scheme, level, power)
                if plan := blind if target is None else trial.plan(scheme, target, known):
                    mse = achieved_mse(plan, channel, trial.rng(), budget)
                    trial.note("equal_power", scheme, level, mse.mean())
                with suppress(InfeasibleError):  # a result here: the table counts the drops served
                    robust = self.setting.plan(known, scheme, csi_error=error)
                    trial.note(
                        "extra", scheme, level, _note_mse(trial, robust, "robust_", level) / power
                    )


def _note_mse(trial: Trial, plan: Plan, prefix: str, level: float) -> float:
    """Notes the users' mean MSE and the worst user's, and returns the emitted power."""
    mse = achieved_mse(plan, trial.channel, trial.rng())
    trial.note(prefix + "mse", plan.scheme, level, mse.mean())
    trial.note(prefix + "worst", plan.scheme, level, mse[worst_user(plan, trial.channel)])
    return emitted_power(plan, trial.rng())


def _affordable_mse(trial: Trial, scheme: str, power: float) -> float | None:
    """The target at which a scheme needs `power`, or None if scaling its plan does as well."""
    plan = trial.plan(scheme)
    if plan is None or is_noise_limited(plan):
        return None
    return trial.mse_for_power(scheme, plan, trial.setting.mse, power)
