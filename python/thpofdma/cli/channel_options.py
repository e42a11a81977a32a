"""The options that say how to read the file given with --channel."""

import argparse

from ..channels.axes import AXIS_NAMES, CHANNEL_AXES
from ..channels.files import ChannelFile, read_channel


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading --channel")
    group.add_argument(
        "--variable", metavar="NAME", help="the array to read, if several could be the channel"
    )
    group.add_argument(
        "--axes",
        metavar="ORDER",
        help=f"the array's axes in order, from {','.join(AXIS_NAMES)}; "
        f"one left out has length 1 (default: {','.join(CHANNEL_AXES)})",
    )
    group.add_argument(
        "--snapshot", type=int, metavar="INDEX", help="the index on the snapshot axis (default: 0)"
    )


def read(args: argparse.Namespace) -> ChannelFile:
    return read_channel(args.channel, args.variable, args.axes, args.snapshot)
