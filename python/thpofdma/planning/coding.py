"""What the LDPC code needs of a channel, from a table that benchmarks/thresholds.py measures.

The decoder loses LOSS of its blocks where the coded bits' mean mutual information falls to a
level that depends on the rate and the block's length, and hardly on how the bits were sent. So one
table serves any mix of sizes and folds. A rate is a whole number of 120ths. `coded_bits` are all
that a user has in a frame. Every function broadcasts, and none leaves a margin.
"""

import json
import reprlib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _code
from ..arrays import Integer, Real
from ..errors import InputError
from .qam import SIZES

RATE_UNIT, LOWEST_RATE, HIGHEST_RATE = _code.RATE_UNIT, _code.LOWEST_RATE, _code.HIGHEST_RATE
LOSS = 0.01
LONG = 2**30  # coded bits enough for the longest blocks
TABLE = Path(__file__).with_name("thresholds.json")

_SHARES = np.linspace(0, 1, 21)
_LEVELS = np.linspace(LOWEST_RATE / RATE_UNIT, 1, 201)  # of information


class _Tables(NamedTuple):
    mse_db: Real
    block_bits: Real
    information: Real  # (sizes, folded or not, mse_db)
    needed: Real  # (sizes, every rate, block_bits)
    level_db: Real  # (sizes, _SHARES, _LEVELS): the MSE that leaves that much information


def rate_steps(code_rate: ArrayLike) -> Integer:
    """The nearest whole 120ths."""
    steps = np.rint(RATE_UNIT * np.asarray(code_rate, float))
    if not ((steps >= LOWEST_RATE) & (steps <= HIGHEST_RATE)).all():
        raise InputError(f"code_rate is {reprlib.repr(code_rate)}; give 1/3 to 9/10, such as 2/3")
    return np.asarray(steps, np.int64)


def payload_bits(coded_bits: ArrayLike, rate: ArrayLike) -> Integer:
    """What is left for the user beside the CRCs, in whole bytes of equal blocks."""
    count, size = _blocks(coded_bits, rate)
    bits: Integer = 8 * count * np.maximum(size - _code.CRC_SIZE, 0)
    return bits


def information(qam: ArrayLike, folded: ArrayLike, mse: ArrayLike) -> Real:
    """Per coded bit of such a slot, from 0 to 1."""
    tables = _tables()
    level = 10 * np.log10(np.maximum(mse, np.finfo(float).tiny))
    return _between(
        tables.information, (_size_index(qam), np.asarray(folded, int)), level, tables.mse_db
    )


def needed_information(rate: ArrayLike, coded_bits: ArrayLike = LONG, qam: ArrayLike = 16) -> Real:
    """The mean over a user's coded bits at which it loses LOSS of its blocks."""
    tables = _tables()
    bits = np.maximum(8 * _blocks(coded_bits, rate)[1], 1)
    where = _size_index(qam), np.asarray(rate, int) - LOWEST_RATE
    # The gap to capacity goes as one over the root of the length.
    return _between(tables.needed, where, -1 / np.sqrt(bits), -1 / np.sqrt(tables.block_bits))


def threshold_mse(
    qam: ArrayLike, rate: ArrayLike, folded_share: ArrayLike = 0.0, coded_bits: ArrayLike = LONG
) -> Real:
    """The MSE at which slots of one size, that share of them folded, lose LOSS of the blocks."""
    needed = needed_information(rate, coded_bits, qam)
    size, (share, part) = _size_index(qam), _locate(folded_share, _SHARES)
    fewer, more = (
        _between(_tables().level_db, (size, each), needed, _LEVELS) for each in (share, share + 1)
    )
    mse: Real = 10 ** ((fewer + part * (more - fewer)) / 10)
    return mse


def _blocks(coded_bits: ArrayLike, rate: ArrayLike) -> tuple[Integer, Integer]:
    """The count and the bytes, CRC included, of `_code.Blocks.at_rate`."""
    room, rates = np.asarray(coded_bits, np.int64) // 8, np.asarray(rate, np.int64)
    count = np.maximum(-(room * rates // RATE_UNIT // -(_code.MOST_INFORMATION_BITS // 8)), 1)
    return count, room // count * rates // RATE_UNIT


def _size_index(qam: ArrayLike) -> Integer:
    return np.searchsorted(SIZES, np.asarray(qam))


def _locate(value: Any, grid: Real) -> tuple[Integer, Real]:
    """The grid's interval, and how far along it. Values outside take the nearest end."""
    place = np.interp(value, grid, np.arange(len(grid)))
    index = np.minimum(np.asarray(place, int), len(grid) - 2)
    return index, place - index


def _between(table: Real, where: tuple[Integer, Integer], value: Any, grid: Real) -> Real:
    """Interpolates along the last axis."""
    index, part = _locate(value, grid)
    low = table[(*where, index)]
    found: Real = low + part * (table[(*where, index + 1)] - low)
    return found


@cache
def _tables() -> _Tables:
    stored = {name: np.array(values) for name, values in json.loads(TABLE.read_text()).items()}
    mse_db, curves = stored["mse_db"], stored["information"]
    rates = np.arange(LOWEST_RATE, HIGHEST_RATE + 1)
    needed = np.apply_along_axis(
        lambda known: np.interp(rates, stored["rates"], known), 1, stored["needed"]
    )
    mixed = curves[:, :1] + _SHARES[:, None] * (curves[:, 1:] - curves[:, :1])
    level_db = np.apply_along_axis(lambda curve: np.interp(-_LEVELS, -curve, mse_db), 2, mixed)
    return _Tables(mse_db, stored["block_bits"], curves, needed, level_db)
