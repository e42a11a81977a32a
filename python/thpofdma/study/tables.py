"""A study's results as rows. Their keys are a stored format: add to them, but change none."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .agenda import Agenda, Refusal
from .jobs import LIMIT, BerJob, CsiJob, LimitJob, PowerJob
from .setting import FixedChannel, Setting
from .tally import Moments, Tally, rate_interval
from .trial import REFUSED, value_name

Row = dict[str, Any]
Tables = dict[str, list[Row]]
Tallies = Mapping[str, Tally]


class _Estimate(NamedTuple):
    mean: float | None
    margin: float | None

    def columns(self, name: str) -> Row:
        mean, margin = self
        ends = (None, None) if mean is None or margin is None else (mean - margin, mean + margin)
        return {name: mean, f"{name}_low": ends[0], f"{name}_high": ends[1]}


def make_tables(agenda: Agenda, tallies: Tallies) -> Tables:
    tables = {
        "power_vs_mse": [
            row for jobs in agenda.power_vs_mse for row in _power_rows(*jobs, tallies)
        ],
        "power_vs_users": [
            row
            for power, limit in agenda.power_vs_users
            for row in _power_rows(power, limit, tallies)
            if row["mse"] == power.setting.mse
        ],
        "ber_vs_mse": [row for job in agenda.ber_vs_mse for row in _ber_rows(job, tallies)],
        "mse_vs_csi_error": [
            row for job in agenda.mse_vs_csi_error for row in _csi_rows(job, tallies)
        ],
    }
    return {name: rows for name, rows in tables.items() if rows}


def later_refusals(agenda: Agenda, tallies: Tallies) -> list[Refusal]:
    """The schemes that passed the first drop, but could not be planned at every other point."""
    found = dict.fromkeys(
        (job.setting.name, job.setting.source.n_users, name.removeprefix(REFUSED))
        for job in agenda.jobs
        for name in tallies[job.key].moments
        if name.startswith(REFUSED)
    )
    reason = "not at every drop, target and channel error, so some rows lack drops or are absent"
    return [Refusal(*where, reason) for where in found]


def _power_rows(power: PowerJob, limit: LimitJob, tallies: Tallies) -> Iterator[Row]:
    moments = tallies[power.key].moments | tallies[limit.key].moments
    setting, reference = power.setting, power.schemes[0]
    for scheme, mse in itertools.product((*power.schemes, LIMIT), power.targets):
        planned, emitted, relative = (
            moments[value_name(name, scheme, mse)] for name in ("planned", "emitted", "relative")
        )
        if not planned.count:
            continue
        level, gap = _estimate(emitted), _estimate(relative)
        if scheme == LIMIT:
            base = moments[value_name("emitted", reference, mse)]
            level, gap = _place_limit(setting, planned, relative, base)
        yield {
            "channel": setting.name,
            "users": setting.source.n_users,
            "scheme": scheme,
            "mse": mse,
            "drops": planned.count,
            "planned_db": level.mean if scheme == LIMIT else planned.mean,
            **level.columns("emitted_db"),
            "reference": reference,
            **gap.columns("relative_db"),
        }


def _place_limit(
    setting: Setting, own: Moments, relative: Moments, base: Moments
) -> tuple[_Estimate, _Estimate]:
    """The limit's level, and its distance from the reference `base`, which has more drops."""
    if isinstance(setting.source, FixedChannel):
        return _Estimate(own.mean, 0.0), _Estimate(own.mean - base.mean, base.margin)
    # The distance varies far less between drops than the level does.
    margin = base.margin and relative.margin and math.hypot(base.margin, relative.margin)
    return _Estimate(base.mean + relative.mean, margin), _estimate(relative)


def _ber_rows(job: BerJob, tallies: Tallies) -> Iterator[Row]:
    moments = tallies[job.key].moments
    errors, bits = int(moments["errors"].total), int(moments["bits"].total)
    if bits:
        low, high = rate_interval(errors, bits)
        yield {
            "channel": job.setting.name,
            "scheme": job.scheme,
            "mse": job.mse,
            "drops": moments["bits"].count,
            "bits": bits,
            "bit_errors": errors,
            "ber": errors / bits,
            "ber_low": low,
            "ber_high": high,
            "ber_theory": moments["expected"].total / bits,
        }


def _csi_rows(job: CsiJob, tallies: Tallies) -> Iterator[Row]:
    moments = tallies[job.key].moments
    for scheme in job.schemes:
        for level in job.errors_db:
            achieved, worst, equal_power = (
                moments[value_name(name, scheme, level)] for name in ("mse", "worst", "equal_power")
            )
            if achieved.count:
                yield {
                    "channel": job.setting.name,
                    "scheme": scheme,
                    "mse": job.setting.mse,
                    "csi_error_db": level,
                    "drops": achieved.count,
                    **_linear("mse_achieved", achieved),
                    **_linear("mse_worst_user", worst),
                    "reference": job.schemes[0],
                    **_linear("mse_equal_power", equal_power),
                }


def _estimate(moments: Moments) -> _Estimate:
    return _Estimate(moments.mean if moments.count else None, moments.margin)


def _linear(name: str, decibels: Moments) -> Row:
    columns = _estimate(decibels).columns(name)
    return {key: None if db is None else 10 ** (db / 10) for key, db in columns.items()}
