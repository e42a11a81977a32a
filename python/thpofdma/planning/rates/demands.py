"""What the rate chooser is asked, checked."""

import math
import numbers
import reprlib
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Real
from ...errors import InputError
from ..request import TARGET_RANGE, is_whole, per_user, positive, within

# Channel error multiplies a subcarrier's power by 1 / (1 - load). Past tenfold, all further power
# could buy less than 0.5 dB.
LOAD_LIMIT = 0.9

SYMBOLS, MOST_SYMBOLS = 256, 2**20
_PROPORTIONS = 1e-6, 1e6


class Demands(NamedTuple):
    """As in lib/kernels/planning/demands.h. At a level, each user is to get its proportion of it,
    or its cap if that is less."""

    caps: Real  # payload bits in an OFDM symbol; 0 leaves a user out
    proportions: Real  # with a mean of 1
    margins: Real
    noise_power: Real
    error_variance: Real
    power_limit: float
    load_limit: float
    symbols: int

    def level(self, payload_bits: Real) -> float:
        """That these payloads reach. It is infinite if they meet every cap."""
        short = payload_bits < self.caps
        return float((payload_bits / self.proportions).min(where=short, initial=math.inf))

    def scaled_alike(self) -> "Demands":
        """So that a limit takes the same share from every payload."""
        weights = self.caps.clip(*_PROPORTIONS)
        return self._replace(proportions=weights / weights.mean())

    def without(self, user: int) -> "Demands":
        caps = self.caps.copy()
        caps[user] = 0
        return self._replace(caps=caps)


def check_demands(
    noise_power: Real,
    payload_bits: ArrayLike | None,
    power_limit: float | None,
    proportions: ArrayLike | None = None,
    margin: ArrayLike = 1.0,
    symbols: int = SYMBOLS,
) -> Demands:
    """The error's variance is left at 0, for it follows from the channel."""
    n_users = len(noise_power)
    if payload_bits is None and power_limit is None:
        raise InputError(
            "give payload_bits to find the least power, power_limit to find the most bits, or both"
        )
    caps = per_user("payload_bits", math.inf if payload_bits is None else payload_bits, n_users)
    if not within(caps, 0, math.inf):
        raise InputError(
            f"payload_bits is {reprlib.repr(payload_bits)}; give bits in an OFDM symbol, 0 or more"
        )
    if power_limit is None and (proportions is not None or math.inf in caps):
        raise InputError("proportions, or an infinite payload, need a power_limit to share out")
    limit = math.inf if power_limit is None else power_limit
    if not (isinstance(limit, numbers.Real) and limit >= TARGET_RANGE[0]):
        raise InputError(
            f"power_limit is {reprlib.repr(power_limit)}; give one positive number, the "
            "power of an OFDM symbol in the units of noise_power: linear, not dB"
        )
    weights = per_user("proportions", 1 if proportions is None else proportions, n_users)
    if not within(weights, *_PROPORTIONS):
        raise InputError(
            f"proportions is {reprlib.repr(proportions)}; give each user a number from "
            f"{_PROPORTIONS[0]:g} to {_PROPORTIONS[1]:g}, and payload_bits of 0 to leave it out"
        )
    if not is_whole(symbols, MOST_SYMBOLS):
        raise InputError(
            f"symbols is {reprlib.repr(symbols)}; give the OFDM symbols that a user's code blocks "
            f"span, a whole number from 1 to {MOST_SYMBOLS}"
        )
    return Demands(
        np.array(caps, np.float64),
        np.array(weights) * (n_users / sum(weights)),
        positive("margin", margin, n_users),
        noise_power,
        np.zeros(n_users),
        float(limit),
        LOAD_LIMIT,
        int(symbols),
    )
