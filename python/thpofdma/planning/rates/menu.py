"""The code's thresholds, tabulated once for the kernels."""

import math
from functools import cache

import numpy as np

from ... import _code, _kernels
from .. import coding
from ..qam import SIZES

RATES = np.arange(coding.LOWEST_RATE, coding.HIGHEST_RATE + 1)
FEWEST_BITS = math.log2(SIZES[0]) * coding.LOWEST_RATE / coding.RATE_UNIT  # in a slot
MOST_BITS = math.log2(SIZES[-1]) * coding.HIGHEST_RATE / coding.RATE_UNIT

_FOLDED_SHARES = np.linspace(0, 1, 9)
_BLOCK_BITS = np.geomspace(8 * (_code.CRC_SIZE + 1), _code.MOST_INFORMATION_BITS, 32)


@cache
def rate_menu() -> _kernels.RateMenu:
    qam, rate, share, length = np.ix_(np.array(SIZES), RATES, _FOLDED_SHARES, _BLOCK_BITS)
    thresholds = coding.threshold_mse(qam, rate, share, length * coding.RATE_UNIT // rate)
    return _kernels.RateMenu(thresholds, _BLOCK_BITS[0], _BLOCK_BITS[-1])
