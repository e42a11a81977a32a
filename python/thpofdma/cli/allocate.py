"""`gr-thpofdma allocate`"""

import argparse

from ..planning import Plan, allocate
from . import options, report

HELP = "plan the subcarriers and filters, and report the power"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_arguments(parser)
    parser.add_argument("--save", metavar="FILE", help="write the plan, for Plan.load")


def run(args: argparse.Namespace) -> int:
    channel = options.read_channel(args)
    plan = allocate(channel.H, **options.read_targets(args, channel))
    if args.save is not None:
        plan.save(args.save)
    if args.json:
        report.print_json(report.plan_summary(plan, channel))
        return 0
    report.print_heading(plan.scheme, channel)
    report.print_table(
        ("user", "subcarriers", "streams", "QAM", "bits", "target MSE"),
        [
            (
                user,
                (plan.owner == user).any(axis=1).sum(),
                plan.streams[user],
                _sizes(plan, user),
                plan.bits[user],
                f"{mse:.4g}",
            )
            for user, mse in enumerate(plan.mse)
        ],
    )
    print(f"\nplanned power  {report.format_power(plan.power, channel)}")
    return 0


def _sizes(plan: Plan, user: int) -> str:
    sizes = plan.qam[plan.owner == user]
    return f"{sizes.min()}" if sizes.min() == sizes.max() else f"{sizes.min()} to {sizes.max()}"
