"""What `gr-thpofdma link` prints."""

import argparse
import dataclasses
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..flowgraphs.link import LinkResult
from ..flowgraphs.link.result import UserResult
from ..link import LinkSettings
from . import report
from .channel_options import Channel


@contextmanager
def progress() -> Iterator[Callable[[int, int | None], None]]:
    """Counts frames on one line of a terminal, and leaves nothing behind."""

    def write(text: str) -> None:
        if sys.stderr.isatty():  # the cursor goes back, so that a warning starts its own line
            print(f"\x1b[K{text}\r", end="", file=sys.stderr, flush=True)

    def count(done: int, total: int | None) -> None:
        write(f"frame {done + 1}" + (f" of {total}" if total and done < total else ""))

    try:
        yield count
    finally:
        write("")


def print_json(
    args: argparse.Namespace, channel: Channel, settings: LinkSettings, result: LinkResult
) -> None:
    report.print_json(
        {
            "version": report.JSON_VERSION,
            "channel": channel.description,
            "scheme": args.scheme,
            "report_delay": args.report_delay,
            "load": args.load,
            "settings": dataclasses.asdict(settings),
            "overhead_total": _total_overhead(settings),
            **dataclasses.asdict(result),
            **_in_physical_units(result, channel),
        }
    )


def print_text(
    args: argparse.Namespace, channel: Channel, settings: LinkSettings, result: LinkResult
) -> None:
    report.print_heading(args.scheme, channel)
    rows = [_row(user, args.load is not None) for user in result.users]
    report.print_table(list(rows[0]), [list(row.values()) for row in rows])

    lines = {
        "goodput": f"{result.bit_rate / 1e6:.4g} Mbit/s, "
        f"{result.goodput:.3f} bit/s per Hz of sample rate",
        "reports": f"{result.report_bit_rate / 1e6:.4g} Mbit/s from all terminals, "
        f"in version {settings.version}",
    }
    if delay := result.delay:
        lines["delay"] = (
            f"median {delay.median_frames:.1f} frames ({delay.median_ms:.1f} ms), "
            f"99% within {delay.p99_frames:.1f} ({delay.p99_ms:.1f} ms)"
        )
    per_bit = f"{show(result.energy_per_bit_db, '.2f')} dB over the noise"
    if joules := _in_physical_units(result, channel).get("energy_per_bit_joules"):
        per_bit = f"{joules:.3g} J"
    lines |= {
        "energy per bit": f"{per_bit}, with all overhead",
        "emitted power": f"{report.format_power(result.power_emitted, channel)}, "
        f"{show(result.energy_over_reference_db, '+.2f')} dB over the reference",
        "implementation loss": f"{show(result.implementation_loss_db, '.2f')} dB, "
        f"with pilots at most {show(result.pilot_boost_db, '.2f')} dB above the data",
        "overhead": f"{settings.overhead:.1%} of the symbols; "
        f"{_total_overhead(settings):.1%} with prefix, guard bands and tracking carriers",
        "data power": f"{report.format_power(result.power_measured or 0, channel)}, "
        f"limit {report.format_power(result.power_limit, channel)}",
        "frames": f"{result.frames} of {settings.frame_len} samples, "
        f"{result.clipped} values clipped",
    }
    print()
    for name, text in lines.items():
        print(f"{name:21}{text}")


def _in_physical_units(result: LinkResult, channel: Channel) -> dict[str, float | None]:
    if not channel.in_watts:
        return {}
    powers = {name: value for name, value in vars(result).items() if name.startswith("power_")}
    decibels = result.energy_per_bit_db
    joules = None if decibels is None else report.joules_per_bit(decibels, channel)
    return report.in_dbm(channel, **powers) | {"energy_per_bit_joules": joules}


def _row(user: UserResult, loaded: bool) -> dict[str, object]:
    cells = {
        "user": user.user,
        "streams": user.streams,
        "QAM": user.qam or "-",
        "code": show(user.code_rate, ".2f"),
        "SNR dB": show(user.snr_db, ".1f"),
        "offset": show(user.cfo_measured, "+.3f"),
        "clock ppm": show(user.clock_ppm_measured, "+.1f"),
        "MSE": show(user.mse_measured, "#.3g"),
        "bad headers": user.bad_headers,
        "sent": user.packets_sent,
        "ok": user.packets_ok,
        "corrupt": user.packets_corrupt,
        "Mbit/s": f"{user.bit_rate / 1e6:.3f}",
    }
    if loaded:
        cells["delay ms"] = f"{user.delay.median_ms:.1f}" if user.delay else "-"
    return cells | {"limited by": "SHED " * user.shed + (user.limited_by or "")}


def show(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _total_overhead(settings: LinkSettings) -> float:
    return 1 - settings.n_subcarriers * settings.data_symbols / settings.frame_len
