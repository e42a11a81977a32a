"""Measures the table that planning/coding.py reads. It takes a few minutes:

./gr-thpofdma python -m benchmarks.thresholds
"""

import itertools
import json
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from gnuradio.thpofdma import _code, _kernels
from gnuradio.thpofdma.arrays import Real
from gnuradio.thpofdma.planning import coding
from gnuradio.thpofdma.planning.mismatch import complex_normal
from gnuradio.thpofdma.planning.qam import SIZES

MSE_DB = np.arange(-10, 26, 0.5)
# Neighbours lie either side of where the code changes its base graph.
RATES = (40, 50, 60, 70, 80, 81, 90, 100, 108)
BLOCK_BITS = (40, 80, 200, 600, 1600, 3840, 3848, 8448)
BATCH = 20


def information(qam: int, folded: bool) -> Real:
    """For each of MSE_DB, 1 - E log2(1 + exp(-L)), where L is what our demapper gives a bit towards
    its true value: the generalised mutual information. By quadrature over the noise of one axis."""
    side = math.isqrt(qam)
    bits = side.bit_length() - 1
    levels = _kernels.constellation(qam)[::side].real
    signs = 1 - 2 * (np.arange(side)[:, None] >> np.arange(bits)[::-1] & 1)
    noise = np.linspace(-6, 6, 2001)
    weights = np.exp(-(noise**2) / 2)
    found = []
    for mse in 10 ** (MSE_DB / 10):
        received = levels + math.sqrt(mse / 2) * noise[:, None]
        ratios = _code.demap(received.reshape(-1, 1), [qam], [folded], [mse])[:, :bits]
        towards = signs * ratios.reshape(len(noise), side, bits) / _code.LLR_SCALE
        doubt = np.logaddexp(0, -towards).mean(axis=(1, 2)) / math.log(2)
        found.append(1 - np.average(doubt, weights=weights))
    falling: Real = np.minimum.accumulate(np.maximum(found, 0))
    return falling


def blocks_lost(
    blocks: _code.Blocks, qam: int, folded: bool, mse: float, count: int, rng: np.random.Generator
) -> int:
    """Of `count` frames with one block each, in Gaussian noise."""
    symbols = -(-blocks.coded_bits // (qam.bit_length() - 1))
    payloads = rng.integers(0, 256, (count, 1, blocks.payload), np.uint8)
    sent = [_code.modulate(blocks.encode(each, 0), [qam], symbols) for each in payloads]
    received = np.concatenate(sent) + math.sqrt(mse) * complex_normal((count * symbols, 1), rng)
    ratios = _code.demap(received, [qam], [folded], [mse]).reshape(count, -1)
    return sum(not blocks.decode(each[: blocks.coded_bits], 0)[1][0] for each in ratios)


def threshold_db(qam: int, folded: bool, rate: int, block_bits: int) -> float:
    """The MSE that loses coding.LOSS of the blocks, by the Robbins-Monro rule: each lost block
    lowers it by a step, and each block sent raises it by that share of one."""
    rng = np.random.default_rng([qam, folded, rate, block_bits])
    coded_bytes = -(-block_bits // 8 * _code.RATE_UNIT // rate)
    blocks = _code.Blocks.holding(block_bits // 8 - _code.CRC_SIZE, 8 * coded_bytes)
    width = 8 / math.sqrt(block_bits)  # roughly of the waterfall, in dB; it only sizes the steps
    level = MSE_DB[-1]
    for step in (8 * width, width):
        level = min(level + 8 * width, MSE_DB[-1])
        while blocks_lost(blocks, qam, folded, 10 ** (level / 10), 3, rng):
            level -= step
    visited = []
    for _ in range(round(2500 / math.sqrt(block_bits))):
        lost = blocks_lost(blocks, qam, folded, 10 ** (level / 10), BATCH, rng)
        level += width / 4 * (coding.LOSS * BATCH - lost)
        visited.append(level)
    return float(np.mean(visited[len(visited) // 5 :]))


def needed_information(qam: int, folded: bool) -> Real:
    """(rates, block lengths)"""
    levels = [[threshold_db(qam, folded, rate, bits) for bits in BLOCK_BITS] for rate in RATES]
    return np.interp(levels, MSE_DB, information(qam, folded))


def main() -> None:
    kinds = list(itertools.product(SIZES, (False, True)))
    with ProcessPoolExecutor() as pool:
        needed = list(pool.map(needed_information, *zip(*kinds, strict=True)))
    curves = [information(*kind) for kind in kinds]
    table = {
        "made by": "benchmarks/thresholds.py",
        "mse_db": MSE_DB.tolist(),
        "rates": RATES,
        "block_bits": BLOCK_BITS,
        "information": np.reshape(curves, (len(SIZES), 2, -1)).round(4).tolist(),
        # Folded or not, the decoder needs the same to within the measurement's noise.
        "needed": np.reshape(needed, (len(SIZES), 2, len(RATES), -1)).mean(1).round(4).tolist(),
    }
    text = json.dumps(table).replace("], ", "],\n").replace('", "', '",\n"')
    Path(coding.TABLE).write_text(text + "\n")


if __name__ == "__main__":
    main()
