"""What lies between a simulated base station and its terminals."""

import math
from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, filter, gr

from .. import blocks as ours
from ..arrays import Complex, Real, energy
from ..errors import InfeasibleError, InputError
from ..link.settings import LinkSettings, layout

SCATTERERS = 16
MAX_DELAY = 2000  # samples
RESAMPLER_HOLDS = 12  # samples at most, until more arrive


@dataclass(frozen=True)
class Impairments:
    """Each offset is the largest: users get values spread evenly from minus it to plus it."""

    cfo: float = 0.0  # subcarrier spacings
    clock_ppm: float = 0.0
    doppler: float = 0.0  # cycles a sample


class Air:
    """Multipath and noise of power 1, then each terminal's clock, oscillator and delay.

    The last three are GNU Radio's own blocks, the resampler being that of its channel model.
    """

    def __init__(
        self,
        settings: LinkSettings,
        taps: Complex,
        impairments: Impairments,
        rng: np.random.Generator,
    ) -> None:
        _, n_users, n_rx, n_tx = settings.shape
        self._settings = settings
        self.cfo = _spread(impairments.cfo, n_users, rng)
        self.clock_ppm = _spread(impairments.clock_ppm, n_users, rng)
        self._steps = (1 / (1 + 1e-6 * self.clock_ppm)).astype(np.float32).tolist()
        self._delays = rng.uniform(0, MAX_DELAY, n_users)
        phases = rng.random((n_users, n_rx, 1, 1)) + rng.random((n_tx, 1))
        self.taps: Complex = taps * np.exp(2j * np.pi * phases)
        self.channel = ours.mimo_channel(self.taps, 1.0, int(rng.integers(2**63)))
        self._fading = _Fading(self.taps, impairments.doppler, rng) if impairments.doppler else None

    @property
    def moves(self) -> bool:
        return self._fading is not None

    def move_to(self, sample: float) -> None:
        if self._fading is not None:
            self.taps = self._fading.at(sample)
            self.channel.set_taps(self.taps)

    def antennas(self, graph: gr.top_block, user: int) -> list[gr.basic_block]:
        """Adds a user's front end to the graph, and returns the last block of each antenna."""
        whole, fraction = divmod(self._delays[user], 1)
        ends = []
        for antenna in range(self._settings.n_rx):
            ends.append(blocks.delay(gr.sizeof_gr_complex, int(whole)))
            graph.connect(
                (self.channel, user * self._settings.n_rx + antenna),
                filter.mmse_resampler_cc(fraction, self._steps[user]),
                blocks.rotator_cc(2 * math.pi * self.cfo[user] / self._settings.fft_len),
                ends[-1],
            )
        return ends

    def arrived(self, user: int, sent: int) -> int:
        """How many samples a user is sure to get of the first `sent`."""
        return int(self._delays[user]) + int((sent - RESAMPLER_HOLDS) / self._steps[user])


class _Fading:
    """Clarke's model as a sum of sinusoids, which starts from the given taps."""

    def __init__(self, taps: Complex, doppler: float, rng: np.random.Generator) -> None:
        power = (abs(taps) ** 2).mean(axis=(1, 2), keepdims=True)
        real, imaginary = rng.standard_normal((2, SCATTERERS, *taps.shape))
        paths = np.sqrt(power / (2 * SCATTERERS)) * (real + 1j * imaginary)
        self._paths = paths + (taps - paths.sum(axis=0)) / SCATTERERS
        angles = (np.arange(SCATTERERS)[:, None] + rng.random(len(taps))) / SCATTERERS
        self._shifts = doppler * np.cos(np.pi * angles)  # (scatterer, user)

    def at(self, sample: float) -> Complex:
        turns = np.exp(2j * np.pi * self._shifts * sample)
        taps: Complex = np.einsum("sk,skrtd->krtd", turns, self._paths)
        return taps


def carrier_response(taps: Complex, settings: LinkSettings) -> Complex:
    """H (N, K, N_R, N_T) on the link's subcarriers."""
    bins = layout(settings).carriers[: settings.n_subcarriers]
    return np.moveaxis(np.fft.fft(taps, settings.fft_len)[..., bins], 3, 0)


def with_spread(taps: Complex, spread_db: float) -> Complex:
    """Spaces the users' gains evenly in dB, keeping their order and the weakest one's gain."""
    gains = energy(taps.reshape(len(taps), -1))
    if gains.min() == 0:
        user = int(gains.argmin())
        raise InfeasibleError(f"user {user} has no signal: its channel is zero; leave it out", user)
    ranks = gains.argsort().argsort() / max(len(gains) - 1, 1)
    scale = np.sqrt(gains.min() * 10 ** (spread_db / 10 * ranks) / gains)
    scaled: Complex = taps * scale[:, None, None, None]
    return scaled


def shortened(taps: Complex, length: int) -> tuple[Complex, float]:
    """Each user's strongest run of `length` circular taps, and the least share of energy kept."""
    profile = (abs(taps) ** 2).sum(axis=(1, 2))
    runs = (np.arange(taps.shape[3])[:, None] + np.arange(length)) % taps.shape[3]
    kept = profile[:, runs].sum(axis=2)
    if not kept.max(axis=1).all():
        raise InputError(f"user {kept.max(axis=1).argmin()} has no signal; leave it out")
    chosen = runs[kept.argmax(axis=1)][:, None, None, :]
    share = float((kept.max(axis=1) / profile.sum(axis=1)).min())
    return np.take_along_axis(taps, chosen, axis=3), share


def _spread(largest: float, n_users: int, rng: np.random.Generator) -> Real:
    return rng.permutation(np.linspace(largest, -largest, n_users))
