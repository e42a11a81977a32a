"""Printing results, as tables or as JSON."""

import json
import math
from collections.abc import Sequence
from typing import Any

from ..planning import Plan
from ..planning.tables import as_text
from ..units import THERMAL_NOISE_DENSITY, dbm
from .options import Channel

JSON_VERSION = 1


def plan_summary(plan: Plan, channel: Channel) -> dict[str, Any]:
    """The JSON object of `allocate`, which `loopback` extends."""
    return {
        "version": JSON_VERSION,
        "channel": channel.description,
        "skipped_subcarriers": channel.skipped_subcarriers,
        "scheme": plan.scheme,
        "power": plan.power,
        **in_dbm(channel, power=plan.power),
        "users": [
            {
                "user": user,
                "streams": int(plan.streams[user]),
                "mse_target": float(mse),
                "bits_per_symbol": int(plan.bits[user]),
            }
            for user, mse in enumerate(plan.mse)
        ],
    }


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def print_heading(scheme: str, channel: Channel) -> None:
    print(f"channel  {channel.description}")
    if channel.skipped_subcarriers:
        print(f"         skipped {channel.skipped_subcarriers} guard subcarriers with no signal")
    if channel.in_watts and channel.spacing:
        print(
            f"noise    {dbm(channel.noise_watts):.2f} dBm on each subcarrier of "
            f"{channel.spacing / 1e3:g} kHz, at a noise figure of {channel.noise_figure_db:g} dB"
        )
    print(f"scheme   {scheme}\n")


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(as_text(header, rows))


def format_power(power: float, channel: Channel | None = None) -> str:
    if power <= 0:
        return "0"
    if channel is not None and channel.in_watts:
        return f"{power:.4g} W ({dbm(power):.2f} dBm)"
    return f"{power:.6g} ({10 * math.log10(power):.2f} dB)"


def in_dbm(channel: Channel, **powers: float | None) -> dict[str, float | None]:
    """A JSON key NAME_dbm for each of `powers`, if they are in watts."""
    if not channel.in_watts:
        return {}
    return {f"{name}_dbm": dbm(power) if power else None for name, power in powers.items()}


def joules_per_bit(energy_per_bit_db: float, channel: Channel) -> float:
    """Of an energy given over the noise's density, on a channel in watts."""
    return (
        math.pow(10, (energy_per_bit_db + (channel.noise_figure_db or 0)) / 10)
        * THERMAL_NOISE_DENSITY
    )
