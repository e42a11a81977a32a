"""The largest problems we accept, so that a wrong shape fails at once instead of filling memory."""

import math
from collections.abc import Sequence

from .errors import InputError

MAX_SUBCARRIERS = 32768
MAX_USERS = 2048
MAX_RX = 128
MAX_TX = 128
MAX_COEFFICIENTS = 2**26
MAX_PLAN_BYTES = 8 * MAX_SUBCARRIERS * MAX_TX**2  # of one array: the largest forward filter

AXES = "(subcarrier, user, rx antenna, tx antenna)"


def check_shape(shape: Sequence[int]) -> None:
    """Refuses a channel shape (N, K, N_R, N_T) that is empty or past the limits."""
    shape = tuple(shape)
    if len(shape) != 4:
        raise InputError(
            f"the channel needs the 4 axes {AXES}, but its shape is {shape}; "
            "reshape it, keeping axes of length 1"
        )
    names = ("subcarriers", "users", "receive antennas", "transmit antennas")
    limits = (MAX_SUBCARRIERS, MAX_USERS, MAX_RX, MAX_TX)
    for size, name, limit in zip(shape, names, limits, strict=True):
        if size not in range(1, limit + 1):
            raise InputError(
                f"shape {shape}, read as {AXES}, has {size} {name}, outside the limit of "
                f"1 to {limit}; check the order of the axes, or use a part of the channel"
            )
    if math.prod(shape) > MAX_COEFFICIENTS:
        raise InputError(
            f"shape {shape} holds {math.prod(shape)} coefficients, over the limit of "
            f"{MAX_COEFFICIENTS}; use fewer subcarriers or users"
        )
