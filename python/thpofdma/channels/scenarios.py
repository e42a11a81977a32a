"""The paper's three scenarios, a wide one, and the cell from which their channels are drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Complex, Real
from ..errors import InputError
from ..limits import MAX_SUBCARRIERS, check_shape
from ..units import SPEED_OF_LIGHT, check_hertz, check_range
from .response import frequency_response

NEAREST_M = 10.0
RADIUS_M = 100.0
PATH_LOSS_EXPONENT = 4


@dataclass(frozen=True, repr=False)
class Scenario:
    """A cell with users uniform in area, a path gain of 1 at its edge, and Rayleigh multipath.

    Args:
        n_subcarriers: N.
        n_rx: Antennas of each user.
        n_tx: Antennas of the base station.
        bandwidth: The sample rate in Hz, which the whole FFT spans.
        n_users: K.
        distances: In metres, one for all users or one for each, in place of random ones.
        carrier: In Hz. Makes the gains physical: those of free space between isotropic antennas
            up to 10 m, and falling with the fourth power of the distance from there.
        delay_spread: The decay time in seconds of the exponential delay profile. 0 is flat.
        spread_db: Places the users evenly in dB, from user 0 at the edge to this much stronger,
            unless `distances` does.
        fft_len: If the subcarriers are the middle of a larger FFT. They then rise in frequency.
        cp_len: The prefix of a link with that FFT. 0 leaves it to `LinkSettings`.
    """

    n_subcarriers: int
    n_rx: int
    n_tx: int
    bandwidth: float
    n_users: int = 16
    distances: float | Sequence[float] | None = None
    carrier: float | None = None
    delay_spread: float = 0.5e-6
    spread_db: float | None = None
    fft_len: int = 0
    cp_len: int = 0

    def __post_init__(self) -> None:
        check_hertz("bandwidth", self.bandwidth, stacklevel=4)  # past the generated __init__
        check_range("delay_spread", self.delay_spread, 0, 1e-3, "seconds, as 100e-9")
        if self.carrier is not None:
            check_range("carrier", self.carrier, 1e6, 1e12, "Hz, as 3.5e9")
        if self.spread_db is not None:
            check_range("spread_db", self.spread_db, 0, 200, "dB")
        if self.fft_len:
            check_range("fft_len", self.fft_len, self.n_subcarriers, MAX_SUBCARRIERS, "bins")
        if self.distances is not None:
            object.__setattr__(self, "distances", self._checked_distances())

    def __repr__(self) -> str:
        """Without later options at their defaults: a study knows its stored drops by this text."""
        shown = (
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(self)
            if field.name == "n_users" or getattr(self, field.name) != field.default
        )
        return f"Scenario({', '.join(shown)})"

    @property
    def spacing(self) -> float:
        """Between subcarriers, in Hz."""
        return self.bandwidth / self._n_bins

    @property
    def n_taps(self) -> int:
        """Five decay times, or a quarter of the symbol if that is less."""
        five_decays = math.ceil(round(5 * self.delay_spread * self.bandwidth, 9))
        return max(1, min(self._n_bins // 4, five_decays))

    @property
    def rms_delay_spread(self) -> float:
        """In seconds, of the profile as `n_taps` samples of it have it."""
        delays = np.arange(self.n_taps) / self.bandwidth
        mean = np.average(delays, weights=self._profile())
        return math.sqrt(np.average((delays - mean) ** 2, weights=self._profile()))

    def draw_taps(self, rng: np.random.Generator | int | None = None) -> Complex:
        """One drop of users: impulse responses (K, N_R, N_T, taps), from a generator or a seed."""
        check_shape((self.n_subcarriers, self.n_users, self.n_rx, self.n_tx))
        rng = np.random.default_rng(rng)
        profile = self._profile()
        power = self._path_gains(rng)[:, None, None, None] * profile / profile.sum()
        real, imaginary = rng.standard_normal((2, self.n_users, self.n_rx, self.n_tx, self.n_taps))
        taps: Complex = np.sqrt(power / 2) * (real + 1j * imaginary)
        return taps

    def draw(self, rng: np.random.Generator | int | None = None) -> Complex:
        """The frequency response (N, K, N_R, N_T) of the drop that `draw_taps` gives."""
        H = frequency_response(self.draw_taps(rng), self._n_bins)
        return H[np.arange(self.n_subcarriers) - self.n_subcarriers // 2] if self.fft_len else H

    @property
    def _n_bins(self) -> int:
        return self.fft_len or self.n_subcarriers

    def _profile(self) -> Real:
        return np.exp(-np.arange(self.n_taps) / (self.delay_spread * self.bandwidth or 1))

    def _path_gains(self, rng: np.random.Generator) -> Real:
        if self.distances is not None:
            gains = _over_the_edge(np.broadcast_to(self.distances, self.n_users))
        elif self.spread_db is not None:
            gains = np.logspace(0, self.spread_db / 10, self.n_users)
        else:
            gains = _over_the_edge(np.sqrt(rng.uniform(NEAREST_M**2, RADIUS_M**2, self.n_users)))
        if self.carrier is None:
            return gains
        at_nearest = (SPEED_OF_LIGHT / self.carrier / (4 * math.pi * NEAREST_M)) ** 2
        return gains * at_nearest * math.pow(NEAREST_M / RADIUS_M, PATH_LOSS_EXPONENT)

    def _checked_distances(self) -> tuple[float, ...]:
        distances = np.array(self.distances, dtype=object).ravel()
        for distance in distances:
            check_range("a distance", distance, 1, 1e5, "metres")
        if len(distances) not in (1, self.n_users):
            raise InputError(
                f"there are {len(distances)} distances for n_users={self.n_users}; "
                "give one for all users, or one for each"
            )
        return tuple(map(float, distances))


def _over_the_edge(distances: Real) -> Real:
    """Path gains, where that of the cell's edge is 1."""
    far = np.maximum(distances, NEAREST_M)
    gains: Real = (far / RADIUS_M) ** -PATH_LOSS_EXPONENT * (far / distances) ** 2
    return gains


PAPER_SCENARIOS = ("S1", "S2", "S3")
SCENARIOS = {
    "S1": Scenario(n_subcarriers=64, n_rx=1, n_tx=2, bandwidth=10e6),
    "S2": Scenario(n_subcarriers=32, n_rx=2, n_tx=4, bandwidth=5e6),
    "S3": Scenario(n_subcarriers=16, n_rx=4, n_tx=8, bandwidth=2.5e6),
    "wide": Scenario(
        n_subcarriers=192,
        n_rx=2,
        n_tx=4,
        bandwidth=20e6,
        n_users=8,
        delay_spread=100e-9,
        spread_db=20,
        fft_len=256,
        cp_len=16,
    ),
}
