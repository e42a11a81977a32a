"""The options that choose a channel: a scenario, or a file and how to read it."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Complex
from ..channels import SCENARIOS, Scenario, files, frequency_response, impulse_response
from ..channels.axes import AXIS_NAMES, CHANNEL_AXES, PRESETS
from ..channels.carrier_order import Order, detect_order
from ..channels.short_taps import fit_taps
from ..errors import InputError
from ..limits import MAX_USERS
from ..planning.survey import survey
from ..units import thermal_noise
from . import values

DEFAULT_SCENARIO = "S2"

_FILE_OPTIONS: dict[str, tuple[Callable[[str], object], str, str]] = {
    "variable": (str, "NAME", "the array to read, if several could be the channel"),
    "axes": (
        str,
        "ORDER",
        f"the array's axes in order, from {', '.join(AXIS_NAMES)}; one left out has length 1. "
        f"Or one of {', '.join(PRESETS)} (default: {','.join(CHANNEL_AXES)})",
    ),
    "snapshot": (int, "INDEX", "the index on the snapshot axis (default: 0)"),
    "index": (str, "AXIS=N,...", "the index on other extra axes, as batch=1,symbol=3 (default: 0)"),
    "users": (str, "LIST", "the users to keep, as 0-15,40 (default: all)"),
    "skip_subcarriers": (str, "LIST", "subcarriers to leave unused, as 0-2,61"),
    "fft_len": (int, "N", "the number of subcarriers, for a file of taps or paths"),
    "spacing": (float, "HZ", "the subcarrier spacing, for a file of paths or --noise-figure"),
    "delays": (str, "NAME", "the array or .npy file of the paths' delays (default: tau or delay)"),
    "dc": (str.lower, "first|middle", "where DC is stored (default: `link` looks at the values)"),
}

_SCENARIO_OPTIONS: dict[str, tuple[Callable[[str], object], str, str]] = {
    "n_users": (
        values.whole_number(1, MAX_USERS),
        "K",
        "default: the scenario's, or one for each distance",
    ),
    "distances": (
        values.per_user(values.number(1, 1e5, "metres")),
        "M[,M...]",
        "of the users, in metres",
    ),
    "carrier": (
        values.number(1e6, 1e12, "Hz, as 3.5e9"),
        "HZ",
        "gives the users their physical path loss",
    ),
    "delay_spread": (
        values.number(0, 1e-3, "seconds, as 100e-9"),
        "SECONDS",
        "the decay time of the echoes",
    ),
}


@dataclass(frozen=True)
class Channel:
    """The channel that the options chose."""

    H: Complex
    description: str
    skipped_subcarriers: int = 0
    known_taps: Complex | None = None  # at the sample rate
    order: Order | None = None  # None if only the values can tell
    scenario: Scenario | None = None  # None for a file
    spacing: float | None = None  # between subcarriers, in Hz
    noise_figure_db: float | None = None

    @property
    def in_watts(self) -> bool:
        """Whether powers are in watts, as they are once a noise figure sets the noise."""
        return self.noise_figure_db is not None

    @property
    def noise_watts(self) -> float:
        """On one subcarrier of one antenna."""
        if self.spacing is None:
            raise InputError("--noise-figure needs the file's subcarrier spacing; add --spacing HZ")
        return thermal_noise(self.spacing, self.noise_figure_db or 0)

    def taps(self) -> Complex:
        """Impulse responses at the sample rate."""
        return impulse_response(self.H) if self.known_taps is None else self.known_taps

    def loopback_taps(self) -> Complex:
        """Impulse responses whose N-point FFT is exactly H."""
        return impulse_response(self.H) if self.scenario and self.scenario.fft_len else self.taps()

    def for_link(self, n_taps: int, band: float) -> "Channel":
        """This channel in FFT order, as `n_taps` taps at most, and described as such.

        `band` is the share of the sample rate, around DC, that the link's carriers cover.
        """
        if self.known_taps is not None:
            return self
        n_bins, usable = len(self.H), survey(self.H).usable
        order = self.order or detect_order(self.H, usable)
        bins = order.fft_bins(n_bins)
        usable = usable[bins]
        taps, share = fit_taps(self.H[bins], usable, n_taps)
        covered = abs(np.fft.fftfreq(n_bins)) <= band / 2
        where = "is the first subcarrier" if order.dc == "first" else "is in the middle"
        notes = [
            f"DC {where} ({order.reason}{'' if self.order else '; --dc overrules'})",
            f"{n_taps} taps fitted to {usable.sum()} subcarriers keep {share:.1%} "
            "of a user's energy or more",
            f"the link's carriers span the {covered.sum()} subcarriers around DC",
        ]
        if holes := (covered & ~usable).sum():
            notes[-1] += f", and use the fit on the {holes} that the file leaves empty"
        description = "; ".join([self.description, *notes])
        H = frequency_response(taps, n_bins)
        return replace(self, H=H, description=description, skipped_subcarriers=0, known_taps=taps)


def add_source(parser: argparse.ArgumentParser) -> None:
    """--scenario or --channel, the options of each, and the noise figure."""
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--scenario",
        type=scenario_name,
        choices=SCENARIOS,
        help=f"draw a channel from one of the paper's scenarios, or a 20 MHz one "
        f"(default: {DEFAULT_SCENARIO})",
    )
    source.add_argument("--channel", metavar="FILE", help="a .npy, .npz, .mat or HDF5 file")
    parser.add_argument(
        "--noise-figure",
        type=values.number(0, 100, "dB"),
        metavar="DB",
        help="of the receivers; sets the noise of a channel with physical gains, and prints dBm",
    )
    group = parser.add_argument_group("changing --scenario")
    for name, (kind, metavar, text) in _SCENARIO_OPTIONS.items():
        group.add_argument(_flag(name), type=kind, metavar=metavar, help=text)
    add_arguments(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that say how to read the file given with --channel."""
    group = parser.add_argument_group("reading --channel")
    for name, (kind, metavar, text) in _FILE_OPTIONS.items():
        group.add_argument(_flag(name), type=kind, metavar=metavar, help=text)


def read_channel(args: argparse.Namespace) -> Channel:
    changes = {
        name: value for name in _SCENARIO_OPTIONS if (value := getattr(args, name)) is not None
    }
    if args.channel is None:
        if args.users is not None:
            raise InputError("--users chooses from a file; add --channel FILE, or use --n-users K")
        refuse_file_options(args)
        if args.noise_figure is not None and args.carrier is None:
            raise InputError(
                "--noise-figure needs a physical path loss; add --carrier HZ, as 3.5e9"
            )
        channel = _draw(args.scenario or DEFAULT_SCENARIO, changes, args.seed)
    elif changes:
        raise InputError(f"{_flag(min(changes))} changes a scenario; leave it or --channel out")
    else:
        channel = read_file(args, args.noise_figure)
    return replace(channel, noise_figure_db=args.noise_figure)


def read_file(args: argparse.Namespace, noise_figure: float | None = None) -> Channel:
    how = {name: getattr(args, name) for name in _FILE_OPTIONS}
    if noise_figure is not None and args.fft_len is None:
        how["spacing"] = None  # it is for the noise, and no sign that the file holds paths
    file = files.read_channel(args.channel, **how)
    args.how_read = file.description  # for `main` to print if the command refuses the channel
    for warning in file.warnings:
        print(f"gr-thpofdma: warning: {warning}", file=sys.stderr)
    skipped = int((~survey(file.H).usable).sum())
    return Channel(file.H, file.description, skipped, order=file.order, spacing=args.spacing)


def refuse_file_options(args: argparse.Namespace) -> None:
    """For a command line without --channel."""
    for name in _FILE_OPTIONS:
        if getattr(args, name) is not None:
            raise InputError(f"{_flag(name)} says how to read a file; add --channel FILE")


def scenario_name(text: str) -> str:
    """The key of SCENARIOS that `text` spells in any case, or else `text`."""
    return next((name for name in SCENARIOS if name.lower() == text.strip().lower()), text)


def _draw(name: str, changes: dict[str, Any], seed: int) -> Channel:
    if isinstance(changes.get("distances"), list):
        changes = {"n_users": len(changes["distances"])} | changes
    scenario = replace(SCENARIOS[name], **changes)
    description = (
        f"scenario {name}, seed {seed}: {scenario.n_subcarriers} subcarriers, "
        f"{scenario.n_users} users, {scenario.n_tx} transmit and {scenario.n_rx} receive antennas"
    )
    if scenario.carrier is not None:
        description += f", at {scenario.carrier / 1e9:g} GHz"
    if "delay_spread" in changes:
        description += f", {scenario.rms_delay_spread * 1e9:.0f} ns of rms delay spread as sampled"
    taps = scenario.draw_taps(seed)
    return Channel(
        scenario.draw(seed),
        description,
        known_taps=taps,
        scenario=scenario,
        spacing=scenario.spacing,
    )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
