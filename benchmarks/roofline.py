"""The precoder's share of this core's arithmetic peak and of its copying speed."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import thpofdma

from .precoding import CASES, describe
from .timing import race
from .workloads import qam_symbols

HERE = Path(__file__).parent


def measure() -> list[dict[str, object]]:
    multiply_add = _build_peak_loop()
    rows: list[dict[str, object]] = []
    for scenario, symbols, *_ in CASES:
        plan = thpofdma.allocate(scenario.draw(0))
        d = qam_symbols(plan, symbols)
        copy = np.empty_like(d)  # S = N_T, so a copy moves as many bytes as the precoder does
        memcpy = partial(ctypes.memmove, copy.ctypes.data, d.ctypes.data, d.nbytes)
        ours, copying, computing = race([partial(plan.precode, d), memcpy, multiply_add], rounds=11)

        slots = d.shape[1]
        products = slots * (slots - 1) // 2 + slots * scenario.n_tx  # the fold is not counted
        flops = 8 * products * symbols * scenario.n_subcarriers / ours
        peak = multiply_add() / computing
        rows.append(
            {
                "work": describe(plan, symbols),
                "GFLOP/s": flops / 1e9,
                "FMA peak": peak / 1e9,
                "% of peak": 100 * flops / peak,
                "GB/s": d.nbytes / ours / 1e9,
                "memcpy": d.nbytes / copying / 1e9,
                "% of memcpy": 100 * copying / ours,
            }
        )
    return rows


def _build_peak_loop() -> Callable[[], float]:
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/fma_peak.so"
        targets = HERE.parent / "lib" / "kernels" / "simd" / "simd_targets.h"
        flags = ["-O3", "-std=c++17", "-shared", "-fPIC", f"-I{HERE}", "-include", str(targets)]
        subprocess.run(["c++", *flags, HERE / "fma_peak.cc", "-lhwy", "-o", library], check=True)
        loop = ctypes.CDLL(library).run_multiply_adds
    loop.restype, loop.argtypes = ctypes.c_double, [ctypes.c_long]
    return partial(loop, 10**6)
