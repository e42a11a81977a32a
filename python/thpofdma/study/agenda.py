"""Turns the figures that were asked for into jobs."""

from dataclasses import dataclass, field, replace

from ..channels import SCENARIOS
from ..errors import InfeasibleError
from ..planning import SCHEMES
from .jobs import BerJob, CsiJob, Experiment, LimitJob, PowerJob
from .setting import FixedChannel, Setting

FIGURES = ("power", "users", "ber", "csi")
REFERENCE = "thp-lin"

_MSE_FACTORS = (0.5, 0.7, 1.4, 2.0)
_DROPS_PER_CSI_DROP = 10
_DROPS_OF_A_FILE = 10  # its channel is fixed, so these only average the emitted power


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


@dataclass(frozen=True)
class Refusal:
    channel: str
    users: int
    scheme: str
    reason: str


@dataclass
class Agenda:
    """The jobs behind each table."""

    power_vs_mse: list[tuple[PowerJob, LimitJob]] = field(default_factory=list)
    power_vs_users: list[tuple[PowerJob, LimitJob]] = field(default_factory=list)
    ber_vs_mse: list[BerJob] = field(default_factory=list)
    mse_vs_csi_error: list[CsiJob] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)

    @property
    def jobs(self) -> list[Experiment]:
        powers = [job for pair in self.power_vs_mse + self.power_vs_users for job in pair]
        return [*powers, *self.ber_vs_mse, *self.mse_vs_csi_error]


def make_agenda(settings: list[Setting], for_users: list[Setting], options: Options) -> Agenda:
    """`for_users` are the scenarios in which the number of users is swept."""
    agenda = Agenda()
    for setting in settings if set(options.figures) - {"users"} else []:
        if not (schemes := _able_schemes(setting, options, agenda.refusals)):
            continue
        targets = _targets(setting, options)
        if "power" in options.figures:
            agenda.power_vs_mse.append(_power_jobs(setting, schemes, targets, options))
        if "ber" in options.figures:
            agenda.ber_vs_mse += [
                BerJob(setting, options.drops, scheme, mse, options.bit_errors)
                for scheme in schemes
                for mse in targets
            ]
        if "csi" in options.figures:
            drops = max(min(2, options.drops), options.drops // _DROPS_PER_CSI_DROP)
            agenda.mse_vs_csi_error.append(CsiJob(setting, drops, schemes, options.csi_sweep))

    for base in for_users if "users" in options.figures else []:
        for n_users in options.users_sweep:
            setting = replace(base, source=replace(SCENARIOS[base.name], n_users=n_users))
            if schemes := _able_schemes(setting, options, agenda.refusals):
                shared = setting == base and "power" in options.figures
                targets = _targets(setting, options) if shared else (setting.mse,)
                agenda.power_vs_users.append(_power_jobs(setting, schemes, targets, options))

    if not agenda.jobs:
        first = agenda.refusals[0]
        raise InfeasibleError(
            f"no scheme can serve {first.channel}. {first.scheme}: {first.reason}"
        )
    return agenda


def _targets(setting: Setting, options: Options) -> tuple[float, ...]:
    around = (float(f"{factor * setting.mse:.6g}") for factor in _MSE_FACTORS)
    return tuple(sorted({setting.mse, *(options.mse_sweep or around)}))


def _power_jobs(
    setting: Setting, schemes: tuple[str, ...], targets: tuple[float, ...], options: Options
) -> tuple[PowerJob, LimitJob]:
    drops = options.drops
    limit_drops = min(options.limit_drops, drops)
    if isinstance(setting.source, FixedChannel):
        drops, limit_drops = min(drops, _DROPS_OF_A_FILE), min(limit_drops, 1)
    return (
        PowerJob(setting, drops, schemes, targets),
        LimitJob(setting, limit_drops, schemes[0], targets),
    )


def _able_schemes(setting: Setting, options: Options, refusals: list[Refusal]) -> tuple[str, ...]:
    """The schemes that serve the first drop, the paper's first. Notes why the others do not."""
    channel = setting.channel(0)
    able = []
    for scheme in sorted(set(options.schemes), key=lambda name: (name != REFERENCE, name)):
        try:
            setting.plan(channel, scheme)
        except InfeasibleError as error:
            refusal = Refusal(setting.name, channel.shape[1], scheme, str(error))
            if refusal not in refusals:
                refusals.append(refusal)
        else:
            able.append(scheme)
    return tuple(able)
