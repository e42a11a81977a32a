"""`gr-thpofdma link`"""

import argparse
import dataclasses
import math
import sys
from typing import Any

from ..blocks import RADIOS
from ..errors import InputError
from ..flowgraphs.link import Impairments, LinkResult, Recording, run_link, with_spread
from ..flowgraphs.link.air import JAMMING_DB, JAMMING_FRAMES
from ..flowgraphs.link.result import UserResult
from ..flowgraphs.link.run import LOADED_FRAMES, REPORT_DELAY, SETTLING_FRAMES, follows_queues
from ..link import LinkSettings
from ..link.settings import UNUSED_CARRIERS
from ..link.station.policy import RATE_TARGETS
from . import channel_options, link_report, options, values

HELP = "send packets over a simulated link whose terminals learn everything from their samples"

FILE_SAMPLE_RATE = 5e6
MOST_LOSS = 0.001
PACKETS = 200
# By default, and with --scenario wide.
VERSIONS = 2, 3
PACKET_SIZES = 100, 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_arguments(parser)
    air = parser.add_argument_group(
        "impairments", "An unknown delay and a random phase per antenna are always added."
    )
    jamming = f"of the frames, in bursts of {JAMMING_FRAMES}, with {JAMMING_DB:g} dB more noise"
    for flag, most, unit, name, text in (
        ("--cfo", 2, "subcarrier spacings", "SPACINGS", "the largest carrier offset; users differ"),
        ("--clock-ppm", 1000, "ppm", "PPM", "the largest sample clock offset"),
        ("--doppler", 1e4, "Hz", "HZ", "the largest Doppler shift"),
        ("--report-loss", 1, "of the reports", "SHARE", "of the reports, lost at random"),
        ("--jamming", 1, "of the frames", "SHARE", jamming),
    ):
        kind = values.number(0, most, unit)
        air.add_argument(flag, type=kind, default=0.0, metavar=name, help=f"{text} (default: 0)")
    air.add_argument(
        "--spread-db",
        type=values.number(0, 80, "dB"),
        metavar="DB",
        help="strongest to weakest user, who keeps its gain (default: the channel's own)",
    )
    air.add_argument(
        "--radio",
        type=str.lower,
        choices=RADIOS,
        help="a model of this radio's flaws, at both ends",
    )

    link = parser.add_argument_group("link")
    link.add_argument(
        "--packets",
        type=values.whole_number(1, 10**9),
        metavar="N",
        help=f"for each user (default: {PACKETS}, or --frames {LOADED_FRAMES} if the rates follow "
        "the queues)",
    )
    for flag, least, most, count, text in (
        ("--data-symbols", 64, 4096, LinkSettings.data_symbols, "in a frame, a multiple of 8"),
        (
            "--report-delay",
            1,
            1000,
            REPORT_DELAY,
            "frames from the one measured to the one planned on it",
        ),
    ):
        link.add_argument(
            flag,
            type=values.whole_number(least, most),
            default=count,
            metavar="N",
            help=f"{text} (default: {count})",
        )
    for flag, most, (usual, wide), text in (
        ("--packet-size", 16384, PACKET_SIZES, "in bytes"),
        ("--link-version", 3, VERSIONS, "of the frame and the report; 1 is always open loop"),
    ):
        link.add_argument(
            flag,
            type=values.whole_number(1, most),
            metavar="N",
            help=f"{text} (default: {usual}, or {wide} with --scenario wide)",
        )
    link.add_argument(
        "--load",
        type=values.number(0, 1e12, "bit/s"),
        metavar="BIT/S",
        help=f"offer each user this much, for --frames frames or {LOADED_FRAMES}, and report the "
        "delay (default: queues stay full)",
    )
    link.add_argument(
        "--frames",
        type=values.whole_number(1),
        metavar="N",
        help="keep every user busy for this many frames, in place of --packets",
    )
    link.add_argument(
        "--settle",
        type=values.whole_number(1),
        metavar="FRAMES",
        help=f"before anything is counted (default: {SETTLING_FRAMES}, "
        "or two report delays if the loop is open)",
    )
    link.add_argument(
        "--open-loop", action="store_true", help="neither predict nor adapt, for comparison"
    )
    link.add_argument(
        "--packet-loss",
        type=values.number(1e-6, 0.5, "of the packets"),
        metavar="SHARE",
        help="let each user's MSE float to what just holds this loss",
    )
    link.add_argument("--uncoded", action="store_true", help="send packets without the code")
    limit = link.add_mutually_exclusive_group()
    limit.add_argument(
        "--limit-db",
        type=values.number(-100, 100, "dB"),
        metavar="DB",
        help="the power limit, over the reference: thp-eigen with 16-QAM at MSE 0.25 on every slot",
    )
    limit.add_argument(
        "--power-limit",
        type=values.power,
        metavar="POWER",
        help="per OFDM symbol, linear or as 20dBm, as `allocate` counts it "
        "(default: ten times what the targets need, or ten times the reference)",
    )
    link.add_argument(
        "--sample-rate",
        type=values.hertz("--sample-rate"),
        metavar="HZ",
        help="for --doppler, --radio, --record and the bit rates "
        "(default: the scenario's bandwidth, or 5e6)",
    )
    link.add_argument("--record", metavar="NAME", help="write one terminal's samples as SigMF")
    link.add_argument(
        "--record-user", type=values.whole_number(0), default=0, metavar="K", help="default: 0"
    )
    _add_version_3(parser)


def _add_version_3(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("version 3")
    group.add_argument(
        "--code-rate",
        type=values.per_user(values.code_rate),
        metavar="R[,R...]",
        help="of the LDPC code, as 2/3 or 0.75 (default: all rates follow the queues)",
    )
    group.add_argument(
        "--resource-block",
        type=values.whole_number(1),
        metavar="N",
        help="neighbouring subcarriers that share their owners (default: the link's choice)",
    )
    group.add_argument("--no-resend", action="store_true", help="lost packets stay lost")


def run(args: argparse.Namespace) -> int:
    channel = channel_options.read_channel(args)
    settings, scenario = _settings(args, channel), channel.scenario
    if args.packets is None and follows_queues(settings, args.code_rate):
        args.frames = args.frames or LOADED_FRAMES  # a few packets would meet a loop just begun
    args.packets = args.packets or PACKETS
    n_subcarriers = settings.n_subcarriers
    sample_rate = args.sample_rate or (scenario.bandwidth if scenario else FILE_SAMPLE_RATE)
    channel = dataclasses.replace(channel, spacing=sample_rate / settings.fft_len)
    channel = channel.for_link(
        n_subcarriers // 4, (n_subcarriers + UNUSED_CARRIERS) / settings.fft_len
    )
    taps = channel.taps() if args.spread_db is None else with_spread(channel.taps(), args.spread_db)
    impairments = Impairments(
        args.cfo,
        args.clock_ppm,
        args.doppler,
        RADIOS.get(args.radio),
        sample_rate,
        args.report_loss,
        args.jamming,
    )
    with link_report.progress() as progress:
        result = run_link(
            settings,
            taps,
            impairments,
            args.packets,
            args.packet_size or PACKET_SIZES[args.scenario == "wide"],
            args.seed,
            None if args.record is None else Recording(args.record, args.record_user),
            args.frames,
            args.settle,
            args.load,
            progress=progress,
            power_limit=args.power_limit,
            limit_db=args.limit_db,
            report_delay=args.report_delay,
            **_station_options(args, channel, settings),
        )
    (link_report.print_json if args.json else link_report.print_text)(
        args, channel, settings, result
    )
    return _verdict(args, result)


def _settings(args: argparse.Namespace, channel: channel_options.Channel) -> LinkSettings:
    version = args.link_version or VERSIONS[args.scenario == "wide"]
    for name in ("code_rate", "resource_block", "no_resend"):
        if getattr(args, name) not in (None, False) and version < 3:
            raise InputError(f"{_flag(name)} is for version 3; add --link-version 3")
    n_subcarriers, n_users, n_rx, n_tx = channel.H.shape
    scenario = channel.scenario
    return LinkSettings(
        n_subcarriers,
        n_users,
        n_rx,
        n_tx,
        fft_len=scenario.fft_len if scenario else 0,
        cp_len=scenario.cp_len if scenario else 0,
        data_symbols=args.data_symbols,
        coded=not args.uncoded,
        version=version,
        resource_block=args.resource_block or 0,
    )


def _station_options(
    args: argparse.Namespace, channel: channel_options.Channel, settings: LinkSettings
) -> dict[str, Any]:
    chosen = options.read_targets(args, channel)
    if follows_queues(settings, args.code_rate):
        if typed := options.given(args, *RATE_TARGETS):
            raise InputError(
                f"{_flag(typed[0])} has no place while the rates follow the queues; leave it out, "
                "or fix the rates with --code-rate, or use --link-version 2"
            )
        chosen = {name: value for name, value in chosen.items() if name not in RATE_TARGETS}
    if args.code_rate is not None:
        chosen["code_rate"] = args.code_rate
    if args.no_resend:
        chosen["resend"] = False
    return chosen | {"adapt": not args.open_loop, "packet_loss": args.packet_loss}


def _verdict(args: argparse.Namespace, result: LinkResult) -> int:
    def due(user: UserResult) -> int:
        if args.load is None and args.frames is None:
            return int(args.packets)
        may_idle = args.load is not None and user.snr_db is not None and not user.shed
        return max(user.packets_sent, not may_idle)

    delivered = sum(user.packets_ok for user in result.users)
    offered = sum(map(due, result.users))
    allowed = MOST_LOSS * offered
    if args.packet_loss:  # the loop aims at this many, so half of all runs lose more
        allowed = 1.5 * args.packet_loss * offered + 4 * math.sqrt(args.packet_loss * offered)
    if offered - delivered > allowed or any(user.packets_corrupt for user in result.users):
        print(f"gr-thpofdma: {delivered} of {offered} packets arrived intact", file=sys.stderr)
        return 1
    return 0


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
