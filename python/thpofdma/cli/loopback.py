"""`gr-thpofdma loopback`"""

import argparse
import sys
from typing import cast

from .._kernels import simd_path
from ..blocks import allocation_scheduler
from ..flowgraphs.loopback import LoopbackResult, run_loopback
from ..planning import Plan
from ..storage import check_writable
from . import loopback_plot, options, report

HELP = "run the downlink through a simulated channel, and measure MSE, BER and power"

MAX_SYMBOLS = 10**10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_arguments(parser)
    parser.add_argument(
        "--symbols",
        type=options.whole_number(1, MAX_SYMBOLS),
        default=4000,
        help="OFDM symbols to send (default: 4000)",
    )
    parser.add_argument("--noiseless", action="store_true", help="plan for noise, but add none")
    parser.add_argument("--plan", metavar="FILE", help="run this saved plan, with its own targets")
    parser.add_argument("--plot", metavar="FILE", help="draw the allocation and constellations")


def run(args: argparse.Namespace) -> int:
    if args.plot is not None:
        loopback_plot.picture_format(args.plot)
        check_writable(args.plot)
    channel = options.read_channel(args)
    if args.plan is None:
        scheduler = allocation_scheduler(channel.H.shape, channel.H, **options.read_targets(args))
        plan = cast(Plan, scheduler.plan())  # it has a channel, so it has a plan
    else:
        scheduler, plan = None, Plan.load(args.plan)
    result = run_loopback(
        plan,
        channel.taps(),
        args.symbols,
        args.seed,
        noise_power=0 if args.noiseless else None,
        keep_soft=0 if args.plot is None else loopback_plot.POINTS,
        scheduler=scheduler,
    )
    (_print_json if args.json else _print_text)(plan, channel, result)
    if args.plot is not None:
        loopback_plot.draw(plan, result, args.plot)

    missed = [str(user.user) for user in result.users if not user.on_target]
    if missed:
        print(f"gr-thpofdma: MSE over target for user {', '.join(missed)}", file=sys.stderr)
    return 1 if missed else 0


def _print_json(plan: Plan, channel: options.Channel, result: LoopbackResult) -> None:
    summary = report.plan_summary(plan, channel)
    for entry, user in zip(summary["users"], result.users, strict=True):
        for key in ("mse_measured", "bits", "bit_errors", "ber_theory", "on_target"):
            entry[key] = getattr(user, key)
    report.print_json(summary | {"power_measured": result.power_measured, "simd": simd_path()})


def _print_text(plan: Plan, channel: options.Channel, result: LoopbackResult) -> None:
    report.print_heading(plan.scheme, channel)
    report.print_table(
        ("user", "streams", "target MSE", "measured MSE", "measured BER", "theory BER", ""),
        [
            (
                user.user,
                user.streams,
                f"{user.mse_target:.4g}",
                f"{user.mse_measured:#.4g}",
                f"{user.bit_errors / user.bits:.2e}",
                f"{user.ber_theory:.2e}",
                "" if user.on_target else "MISSED",
            )
            for user in result.users
        ],
    )
    print(f"\nplanned power  {report.format_power(plan.power)}")
    print(f"emitted power  {report.format_power(result.power_measured)}")
    print(f"SIMD path      {simd_path()}")
