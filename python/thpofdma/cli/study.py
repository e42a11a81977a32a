"""`gr-thpofdma study`"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from ..channels.scenarios import PAPER_SCENARIOS, SCENARIOS
from ..errors import InputError
from ..limits import MAX_USERS
from ..study.agenda import FIGURES, Options, Refusal, make_agenda
from ..study.setting import FixedChannel, Setting
from . import channel_options, options, report, values
from .values import number, whole_number

HELP = "compare the schemes over many drops, and draw the figures"

_SWEPT_OVER_USERS = ("S1", "S3")
_LOOSE_LIMIT_DB = 0.05
_TARGETS = ("seed", "mse", "noise_power", "qam", "streams", "subcarriers")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--scenario",
        type=_list_of(_one_of(*SCENARIOS)),
        metavar="LIST",
        help=f"of {', '.join(SCENARIOS)} (default: {','.join(PAPER_SCENARIOS)})",
    )
    source.add_argument("--channel", metavar="FILE", help="compare the schemes on this channel")
    channel_options.add_arguments(parser)

    group = parser.add_argument_group("targets, the same for every user")
    group.add_argument("--mse", type=_positive, default=0.25, help="per stream (default: 0.25)")
    group.add_argument("--noise-power", type=_positive, default=1.0, help="linear (default: 1)")
    group.add_argument("--qam", type=int, default=16, help="4, 16, 64, 256 or 1024 (default: 16)")
    group.add_argument("--streams", type=int, metavar="L", help="default: as many as fit")
    group.add_argument("--subcarriers", type=int, help="per user (default: an even share)")

    group = parser.add_argument_group("what to measure", "Lists have commas between their values.")
    for flag, kind, metavar, text in (
        ("--figures", _list_of(_one_of(*FIGURES)), "LIST", "which to make"),
        (
            "--schemes",
            _list_of(options.scheme),
            "LIST",
            "ours, or your own package.module:function",
        ),
        ("--drops", whole_number(1), "N", "for power; the most for ber; the rest take fewer"),
        ("--limit-drops", whole_number(0), "N", "for the dirty-paper limit; 0 leaves it out"),
        ("--bit-errors", whole_number(1), "N", "a BER point stops at this many"),
        ("--mse-sweep", _list_of(_positive), "LIST", "targets beside --mse"),
        ("--users-sweep", _list_of(whole_number(1, MAX_USERS)), "LIST", "numbers of users"),
        ("--csi-sweep", _list_of(values.decibels), "LIST", "errors in dB, as --csi-sweep=-30,-20"),
    ):
        default = getattr(Options, flag[2:].replace("-", "_"))
        shown = ",".join(map(str, default)) if isinstance(default, tuple) else default
        text += f" (default: {shown or 'from half to twice --mse'})"
        group.add_argument(flag, type=kind, default=default, metavar=metavar, help=text)
    group.add_argument(
        "--power-sweep",
        type=_list_of(number(-300, 300, "dB")),
        default=Options.power_sweep,
        metavar="LIST",
        help="emitted powers in dB for uncoded, coded and goodput (default: around what is needed)",
    )
    group.add_argument(
        "--code-rate",
        type=values.code_rate,
        default=Options.code_rate,
        metavar="RATE",
        help="for coded, from 1/3 to 9/10 (default: 1/2)",
    )
    group.add_argument("--seed", type=whole_number(0), default=0, help="default: 0")

    group = parser.add_argument_group("running")
    group.add_argument(
        "--out",
        type=Path,
        default=Path("study-results"),
        metavar="FOLDER",
        help="for the results, and the drops that a later run resumes from (default: %(default)s)",
    )
    where = group.add_mutually_exclusive_group()
    where.add_argument("--workers", type=whole_number(1, 4096), help="default: one for each core")
    where.add_argument("--cluster", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    group.add_argument("--json", action="store_true", help="print one JSON object and no table")


def run(args: argparse.Namespace) -> int:
    # Imported here because Matplotlib would slow down every command's --help.
    from ..study.crossings import crossings
    from ..study.output import make_report, write_report
    from ..study.runner import run_jobs
    from ..study.tables import later_refusals, make_tables
    from ..study.workers import WorkersLostError

    chosen = Options(**{field.name: getattr(args, field.name) for field in fields(Options)})
    targets = {name: getattr(args, name) for name in _TARGETS}
    settings, for_users, description = _settings(args, targets)
    agenda = make_agenda(settings, for_users, chosen)
    _warn(agenda.refusals)
    for warning in dict.fromkeys(agenda.warnings):
        print(warning, file=sys.stderr)

    journal = args.out / "drops.jsonl"
    advice = f"finished drops are kept in {journal}; the same command resumes from them"
    try:
        tallies = run_jobs(agenda.jobs, journal, args.workers, args.cluster)
    except KeyboardInterrupt:
        print(advice, file=sys.stderr)
        raise
    except (WorkersLostError, OSError) as error:
        raise InputError(f"the study had to stop: {error}; {advice}") from error

    refusals = later_refusals(agenda, tallies)
    _warn(refusals)
    used = {"channel": description, **targets, **asdict(chosen)}
    result = make_report(used, agenda.refusals + refusals, make_tables(agenda, tallies))
    _warn_of_loose_limits(result["tables"])
    names = write_report(args.out, result)
    if args.json:
        report.print_json(result)
    else:
        print(f"channel  {description}\n")
        _print_comparison(result["tables"].get("power_vs_mse", []), args.mse)
        _print_crossings(crossings(result["tables"]))
        print(f"wrote to {args.out}:", *names, sep="\n  ")
    return 0


def _settings(
    args: argparse.Namespace, targets: dict[str, Any]
) -> tuple[list[Setting], list[Setting], str]:
    """What to study, the part of it in which to sweep the users, and a description."""
    if args.channel is not None:
        if args.figures == ("users",):
            raise InputError("a file fixes the number of users; ask for other --figures")
        file = channel_options.read_file(args)
        setting = Setting(Path(args.channel).stem[:100], FixedChannel.of(file.H), **targets)
        return [setting], [], file.description
    channel_options.refuse_file_options(args)
    names = args.scenario or PAPER_SCENARIOS
    settings = [Setting(name, SCENARIOS[name], **targets) for name in names]
    for_users = [each for each in settings if args.scenario or each.name in _SWEPT_OVER_USERS]
    return settings, for_users, ",".join(names)


def _warn(refusals: list[Refusal]) -> None:
    for refusal in refusals:
        where = f"{refusal.channel} with {refusal.users} users"
        print(f"{refusal.scheme} cannot serve {where}: {refusal.reason}", file=sys.stderr)


def _warn_of_loose_limits(tables: dict[str, list[dict[str, Any]]]) -> None:
    rows = (row for rows in tables.values() for row in rows if row.get("limit_gap_db"))
    gaps = {(row["channel"], row["users"]): row["limit_gap_db"] for row in rows}
    for (channel, users), gap in gaps.items():
        if gap > _LOOSE_LIMIT_DB:
            print(
                f"the limit for {channel} with {users} users is a lower bound, and on some drop "
                f"the solver stopped up to {gap:.2f} dB short of the true one",
                file=sys.stderr,
            )


def _print_comparison(rows: list[dict[str, Any]], mse: float) -> None:
    rows = [row for row in rows if row["mse"] == mse]
    if not rows:
        return
    print(f"power per OFDM symbol in dB at MSE {mse:g}, with 95% confidence intervals\n")
    report.print_table(
        ("channel", "scheme", "drops", "planned", "emitted", f"against {rows[0]['reference']}"),
        [
            (
                *(row[name] for name in ("channel", "scheme", "drops")),
                f"{row['planned_db']:.2f}",
                _with_margin(row, "emitted_db", ".2f"),
                _with_margin(row, "relative_db", "+.2f"),
            )
            for row in sorted(rows, key=lambda row: (row["channel"], row["emitted_db"]))
        ],
    )
    if gaps := [row["limit_gap_db"] for row in rows if row["limit_gap_db"] is not None]:
        print(f"\nthe limit is a lower bound, within {max(gaps):.3f} dB of the true one")
    print()


def _print_crossings(powers: dict[str, dict[tuple[str, str], float]]) -> None:
    if curves := sorted({curve for column in powers.values() for curve in column}):
        print("emitted power in dB at which each curve reaches its mark\n")
        report.print_table(
            ("channel", "scheme", *powers),
            [
                (
                    *curve,
                    *(f"{each[curve]:.1f}" if curve in each else "" for each in powers.values()),
                )
                for curve in curves
            ],
        )
        print()


def _with_margin(row: dict[str, Any], name: str, style: str) -> str:
    value, high = row[name], row[f"{name}_high"]
    margin = " " * 9 if high is None else f" +/- {high - value:.2f}"
    return "" if value is None else f"{value:{style}}{margin}"


def _list_of(parse: Callable[[str], Any]) -> Callable[[str], tuple[Any, ...]]:
    return lambda text: tuple(sorted({parse(part.strip()) for part in text.split(",")}))


def _one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        for choice in choices:
            if choice.lower() == text.lower():
                return choice
        raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(choices)}")

    return parse


_positive = number(1e-99, 1e99)
