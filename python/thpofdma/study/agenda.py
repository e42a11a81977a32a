"""Turns the figures that were asked for into jobs."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..channels import Scenario
from ..errors import InfeasibleError, InputError
from ..planning import SCHEMES, coding
from ..planning.request import bits_of, check_targets, shares
from ..planning.survey import survey
from .curves import CodedJob, CurveJob, GoodputJob, UncodedJob
from .jobs import BerJob, CsiJob, Experiment, LimitJob, PowerJob
from .own_version import own_version
from .setting import FixedChannel, Setting

FIGURES = ("power", "users", "ber", "csi", "uncoded", "coded", "goodput")
REFERENCE = "thp-lin"

_MSE_FACTORS = (0.5, 0.7, 1.4, 2.0)
# A strong code loses all of a drop's blocks or none, so its curve needs many drops.
_DROPS_DIVIDED_BY = {"csi": 10, "uncoded": 10, "coded": 2, "goodput": 10}
# In dB from the power that the reference plans on the first drop, for an MSE of 1 or, under a
# given code, for that code's threshold.
_POWER_STEPS = {
    "uncoded": range(-4, 19, 2),
    "coded": range(-6, 8),
    "goodput": range(-20, 16, 5),
}
# Stored drops of these were measured in one job. Any other scheme has its own, beside the
# reference, so that adding or editing it costs none of the rest their drops.
_MEASURED_TOGETHER = ("thp-lin", "thp-eigen", "thp-tx", "bd", "zf-tx", "lin-lin")
_DROPS_OF_A_FILE = 10  # its channel is fixed, so these only average over symbols and noise


@dataclass(frozen=True)
class Options:
    figures: tuple[str, ...] = FIGURES
    schemes: tuple[str, ...] = SCHEMES
    drops: int = 200
    limit_drops: int = 20
    bit_errors: int = 200
    mse_sweep: tuple[float, ...] = ()
    users_sweep: tuple[int, ...] = (4, 8, 16, 32)
    csi_sweep: tuple[float, ...] = (-50.0, -40.0, -35.0, -30.0, -25.0, -20.0, -15.0, -10.0)
    power_sweep: tuple[float, ...] = ()
    code_rate: float = 0.5


@dataclass(frozen=True)
class Refusal:
    channel: str
    users: int
    scheme: str
    reason: str


class PowerJobs(NamedTuple):
    """The curves of one setting. Every job's first scheme is the reference."""

    schemes: list[PowerJob]
    limit: LimitJob


@dataclass
class Agenda:
    """The jobs behind each table."""

    power_vs_mse: list[PowerJobs] = field(default_factory=list)
    power_vs_users: list[PowerJobs] = field(default_factory=list)
    ber_vs_mse: list[BerJob] = field(default_factory=list)
    mse_vs_csi_error: list[CsiJob] = field(default_factory=list)
    ber_vs_power: list[UncodedJob] = field(default_factory=list)
    block_errors_vs_power: list[CodedJob] = field(default_factory=list)
    goodput_vs_power: list[GoodputJob] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def jobs(self) -> list[Experiment]:
        curves = self.power_vs_mse + self.power_vs_users
        powers = [job for each in curves for job in (*each.schemes, each.limit)]
        by_power: list[CurveJob] = [
            *self.ber_vs_power,
            *self.block_errors_vs_power,
            *self.goodput_vs_power,
        ]
        return [*powers, *self.ber_vs_mse, *self.mse_vs_csi_error, *by_power]


def make_agenda(settings: list[Setting], for_users: list[Setting], options: Options) -> Agenda:
    """`for_users` are the scenarios in which the number of users is swept."""
    agenda = Agenda()
    for setting in settings if set(options.figures) - {"users"} else []:
        if not (schemes := _able_schemes(setting, options, agenda)):
            continue
        targets = _targets(setting, options)
        if "power" in options.figures:
            agenda.power_vs_mse.append(_power_jobs(setting, schemes, targets, options))
        if "ber" in options.figures:
            agenda.ber_vs_mse += [
                BerJob(setting, options.drops, scheme, mse, options.bit_errors, version=version)
                for scheme, version in schemes.items()
                for mse in targets
            ]
        if "csi" in options.figures:
            version, drops = "".join(schemes.values()), _drops("csi", options)
            job = CsiJob(setting, drops, tuple(schemes), options.csi_sweep, version=version)
            agenda.mse_vs_csi_error.append(job)
        _add_curves(agenda, setting, schemes, options)

    for base in for_users if "users" in options.figures else []:
        for n_users in options.users_sweep:
            assert isinstance(base.source, Scenario)
            setting = replace(base, source=replace(base.source, n_users=n_users))
            if schemes := _able_schemes(setting, options, agenda):
                shared = setting == base and "power" in options.figures
                targets = _targets(setting, options) if shared else (setting.mse,)
                agenda.power_vs_users.append(_power_jobs(setting, schemes, targets, options))

    if not agenda.jobs:
        first = agenda.refusals[0]
        raise InfeasibleError(
            f"no scheme can serve {first.channel}. {first.scheme}: {first.reason}"
        )
    return agenda


def _add_curves(
    agenda: Agenda, setting: Setting, schemes: dict[str, str], options: Options
) -> None:
    rate = int(coding.rate_steps(options.code_rate))
    at_unit_mse = setting.plan(setting.channel(0), next(iter(schemes))).power * setting.mse
    most_drops = _DROPS_OF_A_FILE if isinstance(setting.source, FixedChannel) else options.drops

    def sweep(figure: str, scheme: str) -> tuple[Setting, int, str, tuple[float, ...]]:
        mse = coding.threshold_mse(setting.qam, rate) if figure == "coded" else 1
        middle = round(10 * math.log10(at_unit_mse / mse))
        powers = options.power_sweep or tuple(float(middle + step) for step in _POWER_STEPS[figure])
        return setting, min(_drops(figure, options), most_drops), scheme, powers

    for name, version in schemes.items():
        if "uncoded" in options.figures:
            agenda.ber_vs_power.append(UncodedJob(*sweep("uncoded", name), version=version))
        if "coded" in options.figures:
            job = CodedJob(*sweep("coded", name), rate, version=version)
            agenda.block_errors_vs_power.append(job)
        if "goodput" in options.figures:
            _add_goodput(agenda, GoodputJob(*sweep("goodput", name), version=version))


def _add_goodput(agenda: Agenda, job: GoodputJob) -> None:
    """Only this figure gives each user its own targets, which a user's scheme may not take."""
    setting = job.setting
    try:
        job.choose(setting.channel(0), max(job.powers_db))
    except InputError as error:
        reason = f"for goodput, {error}"
        agenda.refusals.append(Refusal(setting.name, setting.source.n_users, job.scheme, reason))
    else:
        agenda.goodput_vs_power.append(job)


def _drops(figure: str, options: Options) -> int:
    return max(min(2, options.drops), options.drops // _DROPS_DIVIDED_BY[figure])


def _targets(setting: Setting, options: Options) -> tuple[float, ...]:
    around = (float(f"{factor * setting.mse:.6g}") for factor in _MSE_FACTORS)
    return tuple(sorted({setting.mse, *(options.mse_sweep or around)}))


def _power_jobs(
    setting: Setting, schemes: dict[str, str], targets: tuple[float, ...], options: Options
) -> PowerJobs:
    drops = options.drops
    limit_drops = min(options.limit_drops, drops)
    if isinstance(setting.source, FixedChannel):
        drops, limit_drops = min(drops, _DROPS_OF_A_FILE), min(limit_drops, 1)
    reference, *others = schemes
    groups = [(reference, *(name for name in others if name in _MEASURED_TOGETHER))]
    groups += [(reference, name) for name in others if name not in _MEASURED_TOGETHER]
    return PowerJobs(
        [
            PowerJob(
                setting, drops, group, targets, version="".join(map(schemes.__getitem__, group))
            )
            for group in groups
        ],
        LimitJob(setting, limit_drops, reference, targets, version=schemes[reference]),
    )


def _able_schemes(setting: Setting, options: Options, agenda: Agenda) -> dict[str, str]:
    """The schemes that serve the first drop, the paper's first, each with its version if it is a
    user's own. Notes why the others do not."""
    channel = setting.channel(0)
    able = {}
    for scheme in sorted(set(options.schemes), key=_precedence):
        try:
            plan = setting.plan(channel, scheme)
        except InfeasibleError as error:
            refusal = Refusal(setting.name, channel.shape[1], scheme, str(error))
            if refusal not in agenda.refusals:
                agenda.refusals.append(refusal)
            continue
        able[scheme] = "" if scheme in SCHEMES else own_version(scheme, plan)
        if scheme not in SCHEMES and plan.bits.tolist() != (asked := _bits_asked(setting)):
            agenda.warnings.append(
                f"{scheme} gives the users of {setting.name} {plan.bits.tolist()} bits, and the "
                f"other schemes {asked}: their powers do not compare"
            )
    return able


def _precedence(scheme: str) -> tuple[bool, bool, bool, str]:
    return scheme != REFERENCE, scheme not in _MEASURED_TOGETHER, scheme not in SCHEMES, scheme


def _bits_asked(setting: Setting) -> list[int]:
    shape = survey(setting.channel(0)).channel.shape
    targets = check_targets(shape, qam=setting.qam, streams=setting.streams)
    subcarriers = shares(shape, targets) if setting.subcarriers is None else setting.subcarriers
    bits: list[int] = bits_of(targets, subcarriers).tolist()
    return bits
