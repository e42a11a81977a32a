"""A study's results as rows. Their keys are a stored format: add to them, but change none."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ..planning.coding import RATE_UNIT
from .agenda import Agenda, PowerJobs, Refusal
from .curves import CodedJob, CurveJob, GoodputJob, UncodedJob
from .jobs import LIMIT, LIMIT_GAP, BerJob, CsiJob
from .setting import FixedChannel, Setting
from .tally import Moments, Tally, rate_interval, share_interval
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
        "power_vs_mse": [row for jobs in agenda.power_vs_mse for row in _power_rows(jobs, tallies)],
        "power_vs_users": [
            row
            for jobs in agenda.power_vs_users
            for row in _power_rows(jobs, tallies)
            if row["mse"] == jobs.limit.setting.mse
        ],
        "ber_vs_mse": [row for job in agenda.ber_vs_mse for row in _ber_rows(job, tallies)],
        "mse_vs_csi_error": [
            row for job in agenda.mse_vs_csi_error for row in _csi_rows(job, tallies)
        ],
        "ber_vs_power": [row for job in agenda.ber_vs_power for row in _uncoded_rows(job, tallies)],
        "block_errors_vs_power": [
            row for job in agenda.block_errors_vs_power for row in _coded_rows(job, tallies)
        ],
        "goodput_vs_power": [
            row for job in agenda.goodput_vs_power for row in _goodput_rows(job, tallies)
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


def _power_rows(jobs: PowerJobs, tallies: Tallies) -> Iterator[Row]:
    moments = tallies[jobs.limit.key].moments.copy()
    for job in reversed(jobs.schemes):
        moments.update(tallies[job.key].moments)
    setting, reference = jobs.limit.setting, jobs.limit.reference
    schemes = dict.fromkeys(scheme for job in jobs.schemes for scheme in job.schemes)
    unsolved = moments[LIMIT_GAP]
    for scheme, mse in itertools.product((*schemes, LIMIT), jobs.limit.targets):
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
            "limit_gap_db": unsolved.largest if scheme == LIMIT and unsolved.count else None,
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
    names = "mse", "worst", "equal_power", "emitted", "robust_mse", "robust_worst", "extra"
    for scheme, level in itertools.product(job.schemes, job.errors_db):
        found = {name: moments[value_name(name, scheme, level)] for name in names}
        if found["mse"].count:
            yield {
                "channel": job.setting.name,
                "scheme": scheme,
                "mse": job.setting.mse,
                "csi_error_db": level,
                "drops": found["mse"].count,
                **_linear("mse_achieved", found["mse"]),
                **_linear("mse_worst_user", found["worst"]),
                "reference": job.schemes[0],
                **_linear("mse_equal_power", found["equal_power"]),
                **_estimate(found["emitted"]).columns("emitted_db"),
                "robust_drops": found["extra"].count,
                **_linear("robust_mse", found["robust_mse"]),
                **_linear("robust_worst_user", found["robust_worst"]),
                **_estimate(found["extra"]).columns("robust_extra_db"),
            }


def _uncoded_rows(job: UncodedJob, tallies: Tallies) -> Iterator[Row]:
    for point, found in _points(job, tallies, "share"):
        yield point | {"qam": job.setting.qam} | _errors(found, "bits", "bit_errors", "ber")


def _coded_rows(job: CodedJob, tallies: Tallies) -> Iterator[Row]:
    code = {"qam": job.setting.qam, "code_rate": job.rate / RATE_UNIT}
    for point, found in _points(job, tallies, "share"):
        yield point | code | _errors(found, "blocks", "block_errors", "bler")


def _goodput_rows(job: GoodputJob, tallies: Tallies) -> Iterator[Row]:
    for point, found in _points(job, tallies, "goodput"):
        emitted = found["emitted"].mean
        yield {
            **point,
            "drops_served": found["share"].count,
            "emitted_db": 10 * math.log10(emitted) if emitted else None,
            **_estimate(found["goodput"]).columns("goodput"),
            **_errors(found, "blocks", "block_errors", "bler"),
        }


def _points(job: CurveJob, tallies: Tallies, main: str) -> Iterator[tuple[Row, dict[str, Moments]]]:
    """The first columns and the measurements, for each power at which `main` was measured."""
    moments = tallies[job.key].moments
    names = "errors", "trials", "share", "goodput", "emitted"
    for level in job.powers_db:
        found = {name: moments[value_name(name, job.scheme, level)] for name in names}
        if drops := found[main].count:
            where = {"channel": job.setting.name, "scheme": job.scheme, "power_db": level}
            yield where | {"drops": drops}, found


def _errors(found: dict[str, Moments], trials: str, errors: str, share: str) -> Row:
    tried = int(found["trials"].total)
    low, high = share_interval(found["share"], tried) or (None, None)
    return {
        trials: tried,
        errors: int(found["errors"].total),
        share: found["share"].mean if tried else None,
        f"{share}_low": low,
        f"{share}_high": high,
    }


def _estimate(moments: Moments) -> _Estimate:
    return _Estimate(moments.mean if moments.count else None, moments.margin)


def _linear(name: str, decibels: Moments) -> Row:
    columns = _estimate(decibels).columns(name)
    return {key: None if db is None else 10 ** (db / 10) for key, db in columns.items()}
