"""`gr-thpofdma link`"""

import argparse
import dataclasses
import sys

from ..channels import SCENARIOS
from ..flowgraphs.link import LinkResult, Recording, run_link
from ..flowgraphs.link_air import Impairments, shortened, with_spread
from ..link import LinkSettings
from . import options, report

HELP = "send packets over a simulated link whose terminals learn everything from their samples"

FILE_SAMPLE_RATE = 5e6
LEAST_DELIVERY = 0.999


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_arguments(parser)
    air = parser.add_argument_group(
        "impairments", "An unknown delay and a random phase per antenna are always added."
    )
    for flag, most, default, unit, text in (
        ("--cfo", 2, 0.0, "SPACINGS", "the largest carrier offset; users differ (default: 0)"),
        ("--clock-ppm", 1000, 0.0, "PPM", "the largest sample clock offset (default: 0)"),
        ("--doppler", 1e4, 0.0, "HZ", "the largest Doppler shift (default: 0)"),
        ("--spread-db", 80, None, "DB", "strongest to weakest user (default: the channel's own)"),
    ):
        air.add_argument(
            flag, type=options.number(0, most), default=default, metavar=unit, help=text
        )

    link = parser.add_argument_group("link")
    for flag, least, most, count, text in (
        ("--packets", 1, 10**9, 200, "for each user"),
        ("--packet-size", 1, 16384, 100, "in bytes"),
        ("--data-symbols", 64, 4096, LinkSettings.data_symbols, "in a frame, a multiple of 8"),
    ):
        kind = options.whole_number(least, most)
        link.add_argument(
            flag, type=kind, default=count, metavar="N", help=f"{text} (default: {count})"
        )
    link.add_argument("--uncoded", action="store_true", help="send packets without the code")
    link.add_argument(
        "--power-limit",
        type=options.number(1e-100, 1e100),
        metavar="POWER",
        help="per OFDM symbol, linear, as `allocate` counts it; the costliest users are shed "
        "(default: ten times what the targets need)",
    )
    link.add_argument(
        "--sample-rate",
        type=options.number(1, 1e12),
        metavar="HZ",
        help="for --doppler and --record (default: the scenario's bandwidth, or 5e6)",
    )
    link.add_argument("--record", metavar="NAME", help="write one terminal's samples as SigMF")
    link.add_argument(
        "--record-user", type=options.whole_number(0), default=0, metavar="K", help="default: 0"
    )


def run(args: argparse.Namespace) -> int:
    channel = options.read_channel(args)
    n_subcarriers, n_users, n_rx, n_tx = channel.H.shape
    settings = LinkSettings(
        n_subcarriers, n_users, n_rx, n_tx, data_symbols=args.data_symbols, coded=not args.uncoded
    )
    taps, sample_rate = channel.taps(), FILE_SAMPLE_RATE
    if args.channel is None:
        sample_rate = SCENARIOS[args.scenario or options.DEFAULT_SCENARIO].bandwidth
    else:
        taps, share = shortened(taps, n_subcarriers // 4)
        note = f"; cut to {taps.shape[3]} taps, which keep {share:.1%} of a user's energy or more"
        channel = dataclasses.replace(channel, description=channel.description + note)
    sample_rate = args.sample_rate or sample_rate

    result = run_link(
        settings,
        taps if args.spread_db is None else with_spread(taps, args.spread_db),
        Impairments(args.cfo, args.clock_ppm, args.doppler / sample_rate),
        args.packets,
        args.packet_size,
        args.seed,
        None if args.record is None else Recording(args.record, args.record_user, sample_rate),
        power_limit=args.power_limit,
        **options.read_targets(args),
    )
    (_print_json if args.json else _print_text)(args, channel, settings, result)

    delivered, offered = sum(user.packets_ok for user in result.users), n_users * args.packets
    if delivered < LEAST_DELIVERY * offered or any(user.packets_corrupt for user in result.users):
        print(f"gr-thpofdma: {delivered} of {offered} packets arrived intact", file=sys.stderr)
        return 1
    return 0


def _print_json(
    args: argparse.Namespace, channel: options.Channel, settings: LinkSettings, result: LinkResult
) -> None:
    report.print_json(
        {
            "version": report.JSON_VERSION,
            "channel": channel.description,
            "scheme": args.scheme,
            "settings": dataclasses.asdict(settings),
            "overhead": settings.overhead,
            "overhead_total": _total_overhead(settings),
            **dataclasses.asdict(result),
        }
    )


def _print_text(
    args: argparse.Namespace, channel: options.Channel, settings: LinkSettings, result: LinkResult
) -> None:
    report.print_heading(args.scheme, channel)
    report.print_table(
        ("user", "streams", "SNR dB", "offset", "clock ppm", "MSE", "sent", "ok", "corrupt", ""),
        [
            (
                user.user,
                user.streams,
                show(user.snr_db, ".1f"),
                show(user.cfo_measured, "+.3f"),
                show(user.clock_ppm_measured, "+.1f"),
                show(user.mse_measured, "#.3g"),
                user.packets_sent,
                user.packets_ok,
                user.packets_corrupt,
                "SHED" if user.shed else "",
            )
            for user in result.users
        ],
    )
    print(
        f"\nimplementation loss  {show(result.implementation_loss_db, '.2f')} dB, "
        f"with pilots at most {show(result.pilot_boost_db, '.2f')} dB above the data\n"
        f"overhead             {settings.overhead:.1%} of the symbols; "
        f"{_total_overhead(settings):.1%} with prefix, guard bands and tracking carriers\n"
        f"data power           {report.format_power(result.power_measured or 0)}, "
        f"limit {report.format_power(result.power_limit)}\n"
        f"frames               {result.frames} of {settings.frame_len} samples, "
        f"{result.clipped} values clipped"
    )


def show(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _total_overhead(settings: LinkSettings) -> float:
    return 1 - settings.n_subcarriers * settings.data_symbols / settings.frame_len
