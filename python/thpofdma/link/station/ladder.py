"""The rates that a user steps through, from what it asked for down to the least 4-QAM."""

from collections.abc import Iterator
from typing import NamedTuple

from ...planning.request import Targets


class Rung(NamedTuple):
    qam: int
    subcarriers: int
    bits: int  # in an OFDM symbol


def ladder(targets: Targets, user: int) -> list[Rung]:
    """The full rate first. Lower ones have whole resource blocks."""
    unit = targets.resource_block
    assert targets.subcarriers is not None
    top = int(targets.qam[user]), max(int(targets.subcarriers[user]), 1)
    steps = list(_steps(*top, unit))
    bits = [count * targets.streams * (size.bit_length() - 1) for size, count in steps]
    if targets.bits is not None:
        full, step = int(targets.bits[user]), 2 * unit
        bits = [
            full,
            *(min(max(full * each // bits[0] // step, 1) * step, full) for each in bits[1:]),
        ]
    return [Rung(*step, each) for step, each in zip(steps, bits, strict=True)]


def _steps(size: int, subcarriers: int, unit: int) -> Iterator[tuple[int, int]]:
    """Streams go first, since the last ones on a subcarrier have the weakest modes and cost most.
    Below half of them a smaller QAM is cheaper, on up to three quarters."""
    yield size, subcarriers
    last_bits, most = subcarriers * (size.bit_length() - 1), 7
    while size >= 4:
        for eighths in [*range(most, 3, -1), *([3, 2, 1, 0] if size == 4 else [])]:
            count = max(subcarriers * eighths // 8 // unit, 1) * unit
            if (bits := count * (size.bit_length() - 1)) < last_bits:
                last_bits = bits
                yield size, count
        size, most = size // 4, 6
