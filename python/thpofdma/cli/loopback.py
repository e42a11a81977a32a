"""`gr-thpofdma loopback`"""

import argparse
import sys
from pathlib import Path
from typing import cast

import numpy as np

from .._kernels import simd_path
from ..blocks import allocation_scheduler
from ..channels import impulse_response
from ..errors import InputError
from ..flowgraphs.loopback import SOFT_POINTS, LoopbackResult, run_loopback
from ..flowgraphs.loopback_plot import plot_loopback
from ..planning import Plan
from ..planning.mismatch import perturbed
from ..planning.request import check_targets
from ..planning.survey import survey
from ..storage import atomic_write, check_writable
from . import options, report

HELP = "run the downlink through a simulated channel, and measure MSE, BER and power"

MAX_SYMBOLS = 10**10
PICTURE_FORMATS = ("png", "pdf", "svg")

_ERROR_DRAW = 0x435349  # keeps the error apart from the other draws of a seed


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
        _picture_format(args.plot)
        check_writable(args.plot)
    channel = options.read_channel(args)
    targets = options.read_targets(args, channel)
    taps, error_variance = channel.loopback_taps(), None
    other = channel.H  # the plan's channel, or with a saved plan the one that the signal meets
    if "csi_error" in targets:
        csi_error = check_targets(other.shape, csi_error=targets["csi_error"]).csi_error
        error_variance = survey(other).mean_gains * csi_error
        other = perturbed(other, csi_error, np.random.default_rng([args.seed, _ERROR_DRAW]))
    if args.plan is None:
        scheduler = allocation_scheduler(other.shape, other, **targets)
        plan = cast(Plan, scheduler.plan())  # it has a channel, so it has a plan
    else:
        scheduler, plan = None, Plan.load(args.plan)
        taps = taps if error_variance is None else impulse_response(other)
    result = run_loopback(
        plan,
        taps,
        args.symbols,
        args.seed,
        noise_power=0 if args.noiseless else None,
        keep_soft=0 if args.plot is None else SOFT_POINTS,
        scheduler=scheduler,
        error_variance=error_variance,
    )
    if args.json:
        _print_json(plan, channel, result)
    else:
        _print_text(plan, channel, result, uncertain=error_variance is not None)
    if args.plot is not None:
        with atomic_write(args.plot) as file:
            plot_loopback(result).savefig(file, format=_picture_format(args.plot))

    missed = [str(user.user) for user in result.users if not user.on_target]
    if missed:
        print(f"gr-thpofdma: MSE over target for user {', '.join(missed)}", file=sys.stderr)
    return 1 if missed else 0


def _picture_format(path: str) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in PICTURE_FORMATS:
        raise InputError(f"cannot draw {path}; end its name in .{', .'.join(PICTURE_FORMATS)}")
    return suffix


def _print_json(plan: Plan, channel: options.Channel, result: LoopbackResult) -> None:
    summary = report.plan_summary(plan, channel)
    for entry, user in zip(summary["users"], result.users, strict=True):
        for key in ("mse_measured", "mse_limit", "bits", "bit_errors", "ber_theory", "on_target"):
            entry[key] = getattr(user, key)
    summary |= report.in_dbm(channel, power_measured=result.power_measured)
    report.print_json(summary | {"power_measured": result.power_measured, "simd": simd_path()})


def _print_text(
    plan: Plan, channel: options.Channel, result: LoopbackResult, uncertain: bool
) -> None:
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
    print(f"\nplanned power  {report.format_power(plan.power, channel)}")
    print(f"emitted power  {report.format_power(result.power_measured, channel)}")
    if uncertain:
        highest = max(user.mse_limit / user.mse_target for user in result.users)
        why = "since the channel error drawn for this run may be worse than average"
        print(f"pass mark      up to {highest:.2f} times the target, {why}")
    print(f"SIMD path      {simd_path()}")
