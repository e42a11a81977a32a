"""The options that `allocate`, `loopback` and `link` share: the channel and the targets."""

import argparse
import math
import os
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..planning import SCHEMES
from ..planning.own_scheme import is_own
from . import channel_options
from .channel_options import DEFAULT_SCENARIO as DEFAULT_SCENARIO
from .channel_options import Channel as Channel
from .channel_options import read_channel as read_channel


class Noted(argparse.Action):
    """Stores an option's value, and notes for `given` that it is not the default."""

    def __call__(
        self, parser: object, namespace: argparse.Namespace, values: Any, flag: str | None = None
    ) -> None:
        setattr(namespace, self.dest, values)
        namespace.noted = {*getattr(namespace, "noted", ()), self.dest}


def given(args: argparse.Namespace, *names: str) -> list[str]:
    """Those of `names`, such as "mse", that the user typed. Their action must be `Noted`."""
    return [name for name in names if name in getattr(args, "noted", ())]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    channel_options.add_source(parser)

    group = parser.add_argument_group(
        "targets", "Options shown with a comma take one value, or one for each user."
    )
    group.add_argument(
        "--scheme",
        type=scheme,
        default="thp-lin",
        action=Noted,
        help=f"{', '.join(SCHEMES)}, or your own package.module:function (default: thp-lin)",
    )
    for flag, kind, default, text in (
        ("--mse", float, 0.25, "mean-square error per stream (default: 0.25)"),
        ("--noise-power", float, 1.0, "per receive antenna and subcarrier, linear (default: 1)"),
        ("--qam", int, 16, "4, 16, 64, 256 or 1024 (default: 16)"),
        ("--subcarriers", int, None, "subcarriers per user (default: an even share)"),
        ("--bits", int, None, "per user and OFDM symbol, for thp-loaded (default: as thp-lin)"),
        ("--csi-error-db", decibels, None, "plan for this error in the channel, such as -25"),
    ):
        group.add_argument(
            flag, type=_per_user(kind), default=default, action=Noted, metavar="X[,X...]", help=text
        )
    group.add_argument(
        "--streams",
        type=int,
        action=Noted,
        metavar="L",
        help="a user's streams on each of its subcarriers (default: as many as fit)",
    )
    parser.add_argument("--seed", type=whole_number(0), default=0, help="default: 0")
    parser.add_argument("--json", action="store_true", help="print one JSON object and no table")


def read_targets(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `allocate`."""
    names = ("scheme", "mse", "noise_power", "qam", "streams", "subcarriers")
    targets = {name: getattr(args, name) for name in names}
    if args.bits is not None:
        targets["bits"] = args.bits
    if args.csi_error_db is not None:
        targets["csi_error"] = (10 ** (np.array(args.csi_error_db) / 10)).tolist()
    return targets


def scheme(text: str) -> str:
    """One of ours, in any case, or the name of the user's own, which is imported when it is run."""
    name = text.strip()
    if is_own(name):
        if os.getcwd() not in sys.path:  # as `python -m` would have it
            sys.path.append(os.getcwd())
        return name
    if name.lower() not in SCHEMES:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not one of {', '.join(SCHEMES)}, or of the form package.module:function"
        )
    return name.lower()


def whole_number(least: int, most: int = 2**63 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.strip().isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a whole number from {least} to {most}"
            )
        return int(text)

    return parse


def number(least: float, most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {least:g} to {most:g}")
        return value

    return parse


def decibels(text: str) -> float:
    """A channel error."""
    return number(-200, 40)(text)


def _per_user(kind: Callable[[str], float]) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            values = [kind(part) for part in text.split(",")]
        except ValueError:
            what = "whole number" if kind is int else "number"
            raise argparse.ArgumentTypeError(
                f"give one {what}, or one for each user with commas between, not {text!r}"
            ) from None
        return values[0] if len(values) == 1 else values

    return parse
