"""`plan.precode` against NumPy and BLAS."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gnuradio import thpofdma

from .timing import Comparison, Job, compare
from .workloads import Array, qam_symbols, require_agreement, wideband

# Scenario, OFDM symbols, and the target against NumPy's THP.
CASES = (
    (thpofdma.SCENARIOS["S1"], 256, 5.0),
    (thpofdma.SCENARIOS["S2"], 256, 4.0),
    (wideband(1200, 32), 14, 2.5),
    (wideband(1200, 32), 140, None),
)


def describe(plan: Any, symbols: int) -> str:
    return f"precode, {plan.owner.shape[1]} streams, N = {len(plan.owner)}, {symbols} symbols"


def comparisons() -> Iterator[Comparison]:
    for scenario, symbols, target in CASES:
        plan = thpofdma.allocate(scenario.draw(0))
        d = qam_symbols(plan, symbols)
        ours = partial(plan.precode, d)
        if target is not None:
            peers = [_numpy_thp(plan, d, scenario.n_rx, slot_major) for slot_major in (False, True)]
            for peer in peers:
                require_agreement(ours(), np.transpose(peer()))
            yield compare(describe(plan, symbols), ours, "THP by NumPy matmul", peers, target)
        yield compare(describe(plan, symbols), ours, "F d alone by BLAS", _products(plan, d), 1.0)


def _numpy_thp(plan: Any, d: Array, streams: int, slot_major: bool) -> Any:
    """A whole layer at a time, in place, with the symbols on the last axis.

    The data arrive in that layout and the result stays in it, so no transpose is timed.
    """
    symbols, slots, n_subcarriers = d.shape
    data, b = (
        np.empty((slots, n_subcarriers, symbols), np.complex64).swapaxes(0, 1)
        if slot_major
        else np.empty((n_subcarriers, slots, symbols), np.complex64)
        for _ in range(2)
    )
    data[:] = d.T
    b[:, :streams] = data[:, :streams]  # the first layer passes unchanged, at no cost
    x = np.empty((n_subcarriers, plan.shape[3], symbols), np.complex64)
    value = np.empty((n_subcarriers, streams, symbols), np.complex64)
    parts, turns = value.view(np.float32), np.empty_like(value).view(np.float32)
    rows = {s: plan.feedback[:, s : s + streams, :s].copy() for s in range(streams, slots, streams)}

    def run() -> Array:
        for s, feedback in rows.items():
            product = np.multiply if s == 1 else np.matmul  # matmul is slow on 1 x 1
            product(feedback, b[:, :s], out=value)
            np.subtract(data[:, s : s + streams], value, out=value)
            np.rint(np.multiply(parts, np.float32(1 / 8), out=turns), out=turns)
            np.multiply(turns, np.float32(8), out=turns)
            np.subtract(parts, turns, out=b[:, s : s + streams].view(np.float32))
        np.matmul(plan.forward, b, out=x)
        return x

    return run


def _products(plan: Any, d: Array) -> list[Job]:
    """F d and its transpose, each contiguous and into a ready array."""
    by_column, by_row = d.T.copy(), d.transpose(2, 0, 1).copy()
    forward_t = plan.forward.swapaxes(1, 2).copy()
    x, x_t = plan.forward @ by_column, by_row @ forward_t
    linear = replace(plan, feedback=0 * plan.feedback)
    require_agreement(linear.precode(d), x.T)
    require_agreement(linear.precode(d), x_t.transpose(1, 2, 0))
    return [
        partial(np.matmul, plan.forward, by_column, out=x),
        partial(np.matmul, by_row, forward_t, out=x_t),
    ]
