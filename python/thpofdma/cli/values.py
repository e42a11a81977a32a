"""What an option's text may be. A refusal names the unit, and a likely slip gets a warning."""

import argparse
import math
import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ..planning.coding import rate_steps
from ..units import check_hertz

QAM_DISTANCE = 2  # between neighbouring points


class FromDbm(float):
    """A power in watts that the user gave in dBm."""


def whole_number(least: int, most: int = 2**63 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.strip().isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a whole number from {least} to {most}"
            )
        return int(text)

    return parse


def number(least: float, most: float, unit: str = "") -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a number from {least:g} to {most:g} {unit}".rstrip()
            )
        return value

    return parse


def hertz(name: str, usual: str = "MHz") -> Callable[[str], float]:
    """A sample rate or a spacing, which people think of in the `usual` unit."""

    def parse(text: str) -> float:
        value = number(1e-9, 1e12, "Hz")(text)
        check_hertz(name, value, usual)
        return value

    return parse


def power(text: str) -> float:
    """Linear, or as 20dBm."""
    if text.lower().endswith("dbm"):
        return FromDbm(10 ** (number(-300, 300, "dBm")(text[:-3]) / 10 - 3))
    return number(1e-100, 1e100, "in linear units, or a power such as 20dBm")(text)


def decibels(text: str) -> float:
    """A channel error."""
    value = number(-200, math.inf, "dB")(text)
    if value > 0:
        doubt = (
            f"a channel error of +{value:g} dB is stronger than the channel itself; "
            f"for {value:g} dB below it write -{value:g}"
        )
        if value > 40:
            raise argparse.ArgumentTypeError(doubt)
        warnings.warn(doubt, stacklevel=1)
    return value


def mse(text: str) -> float:
    value = float(text)
    if QAM_DISTANCE**2 < value < math.inf:
        warnings.warn(
            f"an MSE of {value:g} makes the error larger than the distance between QAM points, so "
            f"most symbols will be wrong; it is linear, not dB, and usually from 0.1 to 2",
            stacklevel=1,
        )
    return value


def code_rate(text: str) -> float:
    try:
        rate_steps(rate := float(Fraction(text)))
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a code rate from 1/3 to 9/10, such as 2/3 or 0.75"
        ) from None
    return rate


def per_user(kind: Callable[[str], float]) -> Callable[[str], Any]:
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
