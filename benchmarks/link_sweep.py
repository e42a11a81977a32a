"""The tables and figures of docs/link.md, through the public blocks and the simulator of `link`.

`./gr-thpofdma python benchmarks/link_sweep.py` runs every part, each for some minutes. For a
quick look name one part, and narrow it: `full --row "10 Hz" --seeds 1 --frames 20`.
"""

import argparse
import dataclasses
import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr
from gnuradio.thpofdma import RADIOS, SCENARIOS, LinkSettings, Radio, Scenario
from gnuradio.thpofdma.flowgraphs.link import Impairments, LinkResult, run_link, with_spread
from matplotlib.axes import Axes
from matplotlib.figure import Figure

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
WIDE = SCENARIOS["wide"]
S2 = SCENARIOS["S2"]
S2_FOR_4 = dataclasses.replace(S2, n_users=4)
LARGE = dataclasses.replace(
    WIDE, n_subcarriers=1200, n_tx=8, n_users=16, bandwidth=30.72e6, fft_len=2048, cp_len=144
)
FIXED_RATES = {"qam": 64, "code_rate": 2 / 3, "mse": 1.1}
SCHEMES = ("thp-eigen", "bd")

Case = dict[str, Any]  # the arguments of `drop`, and the number of `seeds`
Drops = list[LinkResult]


@functools.cache
def drop(
    seed: int,
    scenario: Scenario = WIDE,
    version: int = 3,
    spread_db: float = 20,
    offered: float | None = None,  # to all users together, in bit/s per Hz
    doppler: float = 0,
    clock_ppm: float = 0,
    radio: Radio | None = None,
    report_loss: float = 0,
    jamming: float = 0,
    **options: Any,
) -> LinkResult:
    rate, users = scenario.bandwidth, scenario.n_users
    options = {"scheme": "thp-eigen", "packet_size": 1000 if scenario.fft_len else 100} | options
    result = run_link(
        settings_of(scenario, version),
        with_spread(scenario.draw_taps(seed), spread_db),
        Impairments(0.3, clock_ppm, doppler, radio, rate, report_loss, jamming),
        seed=seed,
        load=None if offered is None else offered * rate / users,
        audit=False,
        **options,
    )
    if any(user.packets_corrupt for user in result.users):
        raise RuntimeError("a corrupt packet was delivered")
    return result


def settings_of(scenario: Scenario, version: int) -> LinkSettings:
    shape = scenario.n_subcarriers, scenario.n_users, scenario.n_rx, scenario.n_tx
    return LinkSettings(*shape, scenario.fft_len, scenario.cp_len, version=version)


def mean(drops: Drops, key: str) -> float:
    return float(np.array([getattr(each, key) for each in drops], float).mean())


def delivered(drops: Drops) -> str:
    users = [user for each in drops for user in each.users]
    sent, ok = sum(user.packets_sent for user in users), sum(user.packets_ok for user in users)
    return f"{100 * ok / sent:.2f}% ({sent - ok} of {sent} lost)" if sent else "-"


def least_share(drops: Drops) -> str:
    rates = np.array([[user.bit_rate for user in each.users] for each in drops])
    return f"{(rates.min(axis=1) / rates.mean(axis=1).clip(1e-9)).min():.0%}"


def delay(drops: Drops, key: str) -> str:
    frames = [getattr(each.delay, key) for each in drops if each.delay]
    return f"{max(frames):.1f}" if frames else "-"


# Means over the drops, but the worst drop for the delays and the least user's share.
COLUMNS: dict[str, Callable[[Drops], str]] = {
    "Goodput": lambda drops: f"{mean(drops, 'goodput'):.2f}",
    "Mbit/s": lambda drops: f"{mean(drops, 'bit_rate') / 1e6:.1f}",
    "Energy over the reference, dB": lambda drops: (
        f"{mean(drops, 'energy_over_reference_db'):+.2f}"
    ),
    "Energy per bit, dB": lambda drops: f"{mean(drops, 'energy_per_bit_db'):.1f}",
    "Reports, Mbit/s": lambda drops: f"{mean(drops, 'report_bit_rate') / 1e6:.2f}",
    "Without data": lambda drops: f"{mean(drops, 'overhead'):.1%}",
    "Median delay, frames": lambda drops: delay(drops, "median_frames"),
    "99% within": lambda drops: delay(drops, "p99_frames"),
    "Least user": least_share,
    "Delivered": delivered,
}


class Sweep:
    """Each public method is a part."""

    def __init__(self, seeds: int, frames: int, settle: int, rows: list[str]) -> None:
        self._rows = rows
        self._lengths = {"seeds": seeds, "frames": frames, "settle": settle}

    def versions(self) -> None:
        """Version 2 at its defaults, against version 3 at fixed rates and with nothing resent."""
        fixed = FIXED_RATES | {"resend": False}
        brief = {"seeds": 1, "frames": 8, "settle": 24}  # each of these frames takes seconds
        self._table(
            {
                "Wide, version 2": {"version": 2},
                "Wide, version 3": fixed,
                "Wide, version 3, `b210`, 3 Hz": fixed | {"radio": RADIOS["b210"], "doppler": 3},
                "S2, version 2": {"scenario": S2, "version": 2},
                "S2, version 3": fixed | {"scenario": S2},
                "1200 subcarriers, version 2": {"scenario": LARGE, "version": 2} | brief,
                "1200 subcarriers, version 3": fixed | {"scenario": LARGE} | brief,
            },
            ("Goodput", "Mbit/s", "Energy over", "Reports", "Without data", "Delivered"),
        )

    def load(self) -> None:
        """The rates follow queues that are fed at a steady pace."""
        self._table(
            {"Version 2, full": {"version": 2}}
            | {f"Offered {offered:g}": {"offered": offered} for offered in (4.7, 0.47, 0)},
            ("Goodput", "Energy over", "Median delay", "99% within", "Reports", "Delivered"),
        )

    def full(self) -> None:
        """The rates follow full queues."""
        rows: dict[str, Case] = {
            "Still, at the reference": {"limit_db": 0},
            "Still, 10 dB more": {"doppler": 0, "limit_db": 10},
            **{f"{hertz} Hz, 10 dB more": {"doppler": hertz, "limit_db": 10} for hertz in (10, 20)},
        }
        self._table(
            {
                f"Version {version}, {name}": case | {"version": version}
                for version in (3, 2)
                for name, case in rows.items()
            },
            ("Goodput", "Mbit/s", "Least user", "Energy over", "Reports", "Delivered"),
        )

    def resending(self) -> None:
        """8 Hz, the b210 model, a fifth of the reports lost, and a tenth of the frames jammed."""
        rough = {"doppler": 8, "radio": RADIOS["b210"], "report_loss": 0.2, "jamming": 0.1}
        self._table(
            {
                "Version 3": rough,
                "Version 3, `resend=False`": rough | {"resend": False},
                "Version 2": rough | {"version": 2},
                "Version 3, offered 2": rough | {"offered": 2},
            },
            ("Goodput", "Least user", "Median delay", "99% within", "Delivered"),
        )

    def flaws(self) -> None:
        """Full queues, with one flaw at a time. S2 with four users."""
        rows: dict[str, Case] = {
            "None": {},
            "Users 60 dB apart": {"spread_db": 60},
            **{f"Clocks {ppm} ppm off": {"clock_ppm": ppm} for ppm in (200, 500)},
            "A gain step of 1 dB in every frame": {"radio": Radio(gain_step_db=1)},
            "Amplifier saturates 12 dB above the limit": {"radio": Radio(saturation_dbfs=-3)},
            "`b210`": {"radio": RADIOS["b210"]},
            **{
                f"10 Hz, reports {age} frames old": {"doppler": 10, "report_delay": age}
                for age in (2, 3)
            },
        }
        self._table(
            {name: case | {"scenario": S2_FOR_4, "limit_db": 0} for name, case in rows.items()},
            ("Goodput", "Least user", "Energy per bit", "Delivered"),
        )

    def earlier(self) -> None:
        """Versions 1 and 2 on S2."""
        rows: dict[str, Case] = {
            "version 1, still": {"version": 1},
            "still": {},
            "still, `packet_loss=0.01`": {"packet_loss": 0.01},
            **{f"{hertz} Hz": {"doppler": hertz} for hertz in (5, 10, 20)},
            "`b210`, 3 Hz, reports 3 frames old": {
                "doppler": 3,
                "radio": RADIOS["b210"],
                "report_delay": 3,
            },
        }
        self._table(
            {
                f"{each.n_users} users, {name}": {"scenario": each, "version": 2, "limit_db": 10}
                | case
                for each in (S2_FOR_4, S2)
                for name, case in rows.items()
            },
            ("Delivered", "Goodput", "Energy per bit"),
        )

    def energy_figure(self) -> None:
        """Draws link_energy.png."""
        figure, axes = _axes("Goodput, bit/s per Hz", "All energy over the reference, dB")
        for scheme in SCHEMES:
            runs = self._curve(scheme, "offered", (0, 0.47, 2, 4.7, 7.5, 10), scheme=scheme)
            points = [(mean(run, "goodput"), mean(run, "energy_over_reference_db")) for run in runs]
            axes.plot(*zip(*points, strict=True), "o-", label=scheme)
        runs = self._curve("version 2", "offered", (0, 4.5), version=2)
        points = [(mean(run, "goodput"), mean(run, "energy_over_reference_db")) for run in runs]
        axes.plot(*zip(*points, strict=True), "x--", color="C0", label="thp-eigen, version 2")
        axes.legend()
        figure.savefig(FIGURES / "link_energy.png", dpi=100)

    def doppler_figure(self) -> None:
        """Draws link_doppler.png."""
        figure, axes = _axes("Doppler, Hz", "Goodput, bit/s per Hz")
        speeds = (0, 5, 10, 20, 30)
        curves: list[tuple[str, str, Case]] = [
            *((scheme, f"C{n}o-", {"scheme": scheme}) for n, scheme in enumerate(SCHEMES)),
            ("thp-eigen, version 2", "C0x--", {"version": 2}),
        ]
        for label, style, case in curves:
            runs = self._curve(label, "doppler", speeds, limit_db=10, **case)
            axes.plot(speeds, [mean(run, "goodput") for run in runs], style, label=label)
        axes.set_ylim(bottom=0)
        axes.legend()
        figure.savefig(FIGURES / "link_doppler.png", dpi=100)

    def _drops(self, case: Case) -> Drops:
        arguments = dict(sorted((self._lengths | case).items()))
        seeds = arguments.pop("seeds")
        return [drop(seed, **arguments) for seed in range(seeds)]

    def _table(self, rows: dict[str, Case], columns: Iterable[str]) -> None:
        names = [next(name for name in COLUMNS if name.startswith(start)) for start in columns]
        print(f"\n| | {' | '.join(names)} |\n{'|---' * (len(names) + 1)}|")
        for row, case in rows.items():
            if all(text.lower() in row.lower() for text in self._rows):
                drops = self._drops(case)
                cells = [COLUMNS[name](drops) for name in names]
                print(f"| {row} | {' | '.join(cells)} |", flush=True)

    def _curve(self, label: str, key: str, values: Iterable[float], **case: Any) -> list[Drops]:
        rows = {f"{label}, {key} {value:g}": case | {key: value, "seeds": 1} for value in values}
        self._table(rows, ("Goodput", "Energy over", "Delivered"))
        return [self._drops(each) for each in rows.values()]


def _axes(across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.add_subplot(xlabel=across, ylabel=up)
    axes.grid(alpha=0.3)
    return figure, axes


def main() -> None:
    parts = [name for name in vars(Sweep) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--row", action="append", default=[], help="only rows that hold this text")
    for flag, default in (("--seeds", 3), ("--frames", 30), ("--settle", 36)):
        parser.add_argument(flag, type=int, default=default, help=f"default: {default}")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}; choose from {', '.join(parts)}")
    gr.logging().set_default_level(gr.log_levels.err)
    sweep = Sweep(args.seeds, args.frames, args.settle, args.row)
    for name in args.parts or parts:
        getattr(sweep, name)()


if __name__ == "__main__":
    main()
