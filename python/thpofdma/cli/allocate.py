"""`gr-thpofdma allocate`"""

import argparse
from typing import Any

from ..errors import InputError
from ..planning import Rates, allocate, choose_rates
from ..planning.rates import carry
from ..planning.rates.result import rate_columns
from ..planning.tables import Columns, plan_columns
from . import options, report, values

HELP = "plan the subcarriers and filters: the power for given rates, or the rates for a power"

_CHOSEN = ("mse", "qam", "streams", "subcarriers", "bits")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_arguments(parser)
    parser.add_argument("--save", metavar="FILE", help="write the plan, for Plan.load")
    parser.add_argument(
        "--resource-block",
        type=values.whole_number(1),
        default=1,
        metavar="N",
        help="neighbouring subcarriers that share their owners and QAM sizes (default: 1)",
    )
    group = parser.add_argument_group(
        "choosing the rates", "These choose each user's slots, QAM size, LDPC code rate and MSE."
    )
    group.add_argument(
        "--power-limit",
        type=values.power,
        metavar="P",
        help="find the most bits for this emitted power: linear, or as 20dBm",
    )
    group.add_argument(
        "--payload-bits",
        type=values.per_user(float),
        metavar="X[,X...]",
        help="find the least power for these bits per user and OFDM symbol, after decoding",
    )
    group.add_argument(
        "--proportions",
        type=values.per_user(float),
        metavar="X,X...",
        help="in which the users share the bits of --power-limit (default: equally)",
    )


def run(args: argparse.Namespace) -> int:
    channel = options.read_channel(args)
    targets = options.read_targets(args, channel) | {"resource_block": args.resource_block}
    rates = _choose_rates(args, channel, targets)
    plan = allocate(channel.H, **targets) if rates is None else rates.plan
    if args.save is not None:
        plan.save(args.save)
    if args.json:
        summary = report.plan_summary(plan, channel)
        report.print_json(summary if rates is None else _with_rates(summary, rates, channel))
        return 0
    report.print_heading(plan.scheme, channel)
    _print_columns(plan_columns(plan) if rates is None else rate_columns(rates))
    print(f"\nplanned power  {report.format_power(plan.power, channel)}")
    if rates is not None:
        _print_totals(rates, channel)
    return 0


def _choose_rates(
    args: argparse.Namespace, channel: options.Channel, targets: dict[str, Any]
) -> Rates | None:
    """None if the options fix the rates."""
    if args.proportions is not None and (args.power_limit is None or args.payload_bits is not None):
        raise InputError("--proportions shares out a --power-limit; give it with that alone")
    if args.power_limit is None and args.payload_bits is None:
        return None
    if fixed := options.given(args, *_CHOSEN):
        flag = "--payload-bits" if args.power_limit is None else "--power-limit"
        raise InputError(
            f"{flag} chooses each user's slots, QAM size, code rate and MSE; "
            f"leave out --{' and --'.join(fixed)}"
        )
    shared = {name: value for name, value in targets.items() if name not in _CHOSEN}
    if args.payload_bits is None:
        return choose_rates(
            channel.H, power_limit=args.power_limit, proportions=args.proportions, **shared
        )
    return carry(channel.H, args.payload_bits, args.power_limit, **shared)


def _with_rates(summary: dict[str, Any], rates: Rates, channel: options.Channel) -> dict[str, Any]:
    each = zip(
        summary.pop("users"), rates.payload_bits, rates.code_rate, rates.limited_by, strict=True
    )
    users = [
        user | {"payload_bits": bits, "code_rate": rate, "limited_by": cause}
        for user, bits, rate, cause in each
    ]
    emitted = {"power_emitted": float(rates.power.sum())}
    return {**summary, **emitted, **report.in_dbm(channel, **emitted), "users": users}


def _print_columns(columns: Columns) -> None:
    report.print_table(list(columns), list(zip(*columns.values(), strict=True)))


def _print_totals(rates: Rates, channel: options.Channel) -> None:
    total = rates.payload_bits.sum()
    print(f"emitted power  {report.format_power(rates.power.sum(), channel)}")
    print(f"payload        {total:.0f} bits in an OFDM symbol, with 1% of code blocks lost")
    if channel.spacing:
        rate = total * channel.spacing / 1e6
        print(f"               {rate:.4g} Mbit/s, before the cyclic prefix and a link's overhead")
    if "error" in rates.limited_by:
        print("The channel error sets these rates: more power would become interference.")
    elif set(rates.limited_by) == {"band"}:
        print("Every slot is full, so more power would carry no more.")
