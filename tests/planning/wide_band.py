"""192 subcarriers of 256 at 20 MS/s, on an exponential profile of 100 ns."""

import numpy as np

from support.reference import gaussian


def wide(seed, users=8, n_rx=2, n_tx=4, spread_db=20):
    taps = np.arange(12)
    profile = np.exp(-taps / 2) / np.exp(-taps / 2).sum()
    delays = np.exp(-2j * np.pi * np.outer(np.r_[-96:0, 1:97], taps) / 256) * np.sqrt(profile)
    paths = gaussian(np.random.default_rng(seed), len(taps), users, n_rx, n_tx)
    levels = 10 ** (np.linspace(0, spread_db, users) / 20)
    return np.ascontiguousarray(np.einsum("nl,lkrt,k->nkrt", delays, paths, levels))
