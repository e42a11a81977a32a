"""Physical units: thermal noise, dBm, and values that look as if they were in another unit."""

import math
import reprlib
import warnings
from numbers import Real

from .errors import InputError

SPEED_OF_LIGHT = 299792458.0  # m/s
THERMAL_NOISE_DENSITY = 1.380649e-23 * 290  # W/Hz: kT at the 290 K that defines a noise figure


def thermal_noise(spacing: float, noise_figure_db: float = 0.0) -> float:
    """A receiver's noise in watts on one subcarrier, when they are `spacing` Hz apart.

    As the `noise_power` of a channel with physical gains, it gives powers in watts.
    """
    check_hertz("spacing", spacing, "kHz")
    check_range("noise_figure_db", noise_figure_db, 0, 100, "dB")
    return THERMAL_NOISE_DENSITY * spacing * math.pow(10, noise_figure_db / 10)


def dbm(watts: float) -> float:
    return 10 * math.log10(watts) + 30


def check_range(name: str, value: object, least: float, most: float, unit: str) -> None:
    if not (isinstance(value, Real) and least <= float(value) <= most):
        raise InputError(f"{name} is {reprlib.repr(value)}; give {least:g} to {most:g} {unit}")


def check_hertz(name: str, value: float, usual: str = "MHz", stacklevel: int = 3) -> None:
    """Warns of a rate or a spacing under 1 kHz, which was more likely meant in the `usual` unit."""
    check_range(name, value, 1e-9, 1e15, "Hz")
    if value < 1e3:
        power = {"kHz": 3, "MHz": 6}[usual]
        advice = f"for {value:g} {usual} write {value:g}e{power}"
        warnings.warn(f"{name} is taken as {value:g} Hz; {advice}", stacklevel=stacklevel)
