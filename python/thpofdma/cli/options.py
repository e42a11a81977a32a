"""The options that `allocate`, `loopback` and `link` share: the channel and the targets."""

import argparse
import os
import sys
from typing import Any

import numpy as np

from ..errors import InputError
from ..planning import SCHEMES
from ..planning.own_scheme import is_own
from . import channel_options, values
from .channel_options import DEFAULT_SCENARIO as DEFAULT_SCENARIO
from .channel_options import Channel as Channel
from .channel_options import read_channel as read_channel
from .values import decibels as decibels
from .values import number as number
from .values import whole_number as whole_number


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
        ("--mse", values.mse, 0.25, "mean-square error per stream (default: 0.25)"),
        ("--noise-power", float, 1.0, "per receive antenna and subcarrier, linear (default: 1)"),
        ("--qam", int, 16, "4, 16, 64, 256 or 1024 (default: 16)"),
        ("--subcarriers", int, None, "subcarriers per user (default: an even share)"),
        ("--bits", int, None, "per user and OFDM symbol, for thp-loaded (default: as thp-lin)"),
        ("--csi-error-db", decibels, None, "plan for this error in the channel, such as -25"),
    ):
        group.add_argument(
            flag,
            type=values.per_user(kind),
            default=default,
            action=Noted,
            metavar="X[,X...]",
            help=text,
        )
    group.add_argument(
        "--streams",
        type=int,
        action=Noted,
        metavar="L",
        help="a user's streams on one subcarrier, where the streams column sums over all of them "
        "(default: as many as fit)",
    )
    parser.add_argument("--seed", type=whole_number(0), default=0, help="default: 0")
    parser.add_argument("--json", action="store_true", help="print one JSON object and no table")


def read_targets(args: argparse.Namespace, channel: Channel | None = None) -> dict[str, Any]:
    """The keyword arguments for `allocate` on this channel."""
    names = ("scheme", "mse", "noise_power", "qam", "streams", "subcarriers")
    targets = {name: getattr(args, name) for name in names}
    if channel is not None and channel.in_watts:
        if given(args, "noise_power"):
            raise InputError("--noise-figure sets the noise, so leave --noise-power out")
        targets["noise_power"] = channel.noise_watts
    elif isinstance(getattr(args, "power_limit", None), values.FromDbm):
        raise InputError("a power in dBm needs the noise in dBm too; add --noise-figure DB")
    elif args.carrier is not None and not given(args, "noise_power"):
        raise InputError("--carrier makes the gains physical; add --noise-figure DB for the noise")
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
