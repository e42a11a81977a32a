"""The channels and data that every rival is given."""

from typing import Any

import numpy as np
from gnuradio import thpofdma
from numpy.typing import NDArray

Array = NDArray[Any]


def wideband(n_subcarriers: int, n_users: int, n_rx: int = 2, n_tx: int = 8) -> Any:
    """The scenarios' cell at 15 kHz subcarrier spacing."""
    return thpofdma.Scenario(n_subcarriers, n_rx, n_tx, 15e3 * n_subcarriers, n_users)


def qam_symbols(plan: Any, count: int) -> Array:
    """16-QAM in every slot, (symbols, S, N)."""
    levels = 2 * np.random.default_rng(0).integers(0, 4, (2, count, *plan.owner.T.shape)) - 3
    symbols: Array = (levels[0] + 1j * levels[1]).astype(np.complex64)
    return symbols


def require_agreement(ours: Array, peers: Array, tolerance: float = 1e-3) -> None:
    """A value within rounding of the fold's edge may fall either way, so a few may differ."""
    differing = np.mean(~(abs(ours - peers) <= tolerance * np.sqrt(np.mean(abs(peers) ** 2))))
    if ours.shape != peers.shape or differing > 1e-3:
        raise AssertionError(f"{differing:.2%} of the outputs differ from the peer's")
