"""The paper's three scenarios, and the cell from which their channels are drawn."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Complex
from .response import frequency_response

NEAREST_M = 10.0
RADIUS_M = 100.0
PATH_LOSS_EXPONENT = 4
DECAY_S = 0.5e-6


@dataclass(frozen=True)
class Scenario:
    """A cell with users uniform in area, path loss of 1 at its edge, and Rayleigh multipath."""

    n_subcarriers: int
    n_rx: int
    n_tx: int
    bandwidth: float  # Hz
    n_users: int = 16

    @property
    def n_taps(self) -> int:
        """Five decay times, or a quarter of the symbol if that is less."""
        five_decays = math.ceil(round(5 * DECAY_S * self.bandwidth, 9))
        return max(1, min(self.n_subcarriers // 4, five_decays))

    def draw_taps(self, rng: np.random.Generator | int | None = None) -> Complex:
        """One drop of users: impulse responses (K, N_R, N_T, taps), from a generator or a seed."""
        rng = np.random.default_rng(rng)
        distance = np.sqrt(rng.uniform(NEAREST_M**2, RADIUS_M**2, self.n_users))
        gain = (distance / RADIUS_M) ** -PATH_LOSS_EXPONENT
        profile = np.exp(-np.arange(self.n_taps) / (DECAY_S * self.bandwidth))
        power = gain[:, None, None, None] * profile / profile.sum()
        real, imaginary = rng.standard_normal((2, self.n_users, self.n_rx, self.n_tx, self.n_taps))
        taps: Complex = np.sqrt(power / 2) * (real + 1j * imaginary)
        return taps

    def draw(self, rng: np.random.Generator | int | None = None) -> Complex:
        """The frequency response (N, K, N_R, N_T) of the drop that `draw_taps` gives."""
        return frequency_response(self.draw_taps(rng), self.n_subcarriers)


SCENARIOS = {
    "S1": Scenario(n_subcarriers=64, n_rx=1, n_tx=2, bandwidth=10e6),
    "S2": Scenario(n_subcarriers=32, n_rx=2, n_tx=4, bandwidth=5e6),
    "S3": Scenario(n_subcarriers=16, n_rx=4, n_tx=8, bandwidth=2.5e6),
}
