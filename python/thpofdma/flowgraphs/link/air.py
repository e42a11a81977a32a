"""What lies between a simulated base station and its terminals."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ... import blocks as ours
from ...arrays import Complex, Real, energy
from ...blocks.messages import Pmt
from ...blocks.radio import resampler
from ...errors import InfeasibleError
from ...link.settings import LinkSettings, layout

MAX_DELAY = 2000  # samples
RESAMPLER_HOLDS = 12  # samples at most, until more arrive
JAMMING_DB = 20.0  # over the noise
JAMMING_FRAMES = 3  # in a burst


@dataclass(frozen=True)
class Impairments:
    """Each offset is the largest: users get values spread evenly from minus it to plus it."""

    cfo: float = 0.0  # subcarrier spacings
    clock_ppm: float = 0.0
    doppler: float = 0.0  # Hz
    radio: ours.Radio | None = None  # at both ends; its offsets add to those above
    sample_rate: float = 5e6
    report_loss: float = 0.0  # the chance that a report is lost
    jamming: float = 0.0  # the share of frames in which all terminals hear JAMMING_DB more noise


class Air:
    """The transmitting radio, fading multipath and noise of power 1, and then each terminal's
    clock, oscillator, radio and delay.

    Clock, oscillator and delay are GNU Radio's own blocks. `level` is the power of a transmitted
    sample, on one antenna, for which the terminals' gains are set.
    """

    def __init__(
        self,
        settings: LinkSettings,
        taps: Complex,
        impairments: Impairments,
        level: float,
        rng: np.random.Generator,
    ) -> None:
        _, n_users, n_rx, n_tx = settings.shape
        self._settings, self._impairments = settings, impairments
        radio, rate = impairments.radio or ours.Radio(), impairments.sample_rate
        radio_cfo = 1e-6 * radio.carrier_ppm * radio.carrier_hz * settings.fft_len / rate
        self.cfo = _spread(impairments.cfo + abs(radio_cfo), n_users, rng)
        self.clock_ppm = _spread(impairments.clock_ppm + abs(radio.clock_ppm), n_users, rng)
        self._steps = (1 / (1 + 1e-6 * self.clock_ppm)).astype(np.float32).tolist()
        self._delays = rng.uniform(0, MAX_DELAY, n_users)
        phases = rng.random((n_users, n_rx, 1, 1)) + rng.random((n_tx, 1))
        self._seed = int(rng.integers(2**63))
        self._levels = 1 + level * energy(taps.reshape(n_users, -1)) / n_rx
        turned = taps * np.exp(2j * np.pi * phases)
        self.channel = ours.mimo_channel(turned, 1.0, self._seed, 0, impairments.doppler / rate)
        self._rng, self._jammed = rng, False

    def carry(self, reports: list[Pmt]) -> list[Pmt]:
        """The reports that reach the base station."""
        return [each for each in reports if self._rng.random() >= self._impairments.report_loss]

    def jam(self, frame: int) -> None:
        """Sets the noise for this frame. A burst ends each of the jammer's periods."""
        share = self._impairments.jamming
        jammed = (frame * share / JAMMING_FRAMES) % 1 >= 1 - share - 1e-9
        if jammed != self._jammed:
            self.channel.set_noise_power(10 ** (JAMMING_DB / 10) if jammed else 1.0)
            self._jammed = jammed

    def connect(self, graph: gr.top_block, transmitter: gr.basic_block) -> list[list[Any]]:
        """Adds itself to the graph, and returns the last block of each user's each antenna."""
        _, n_users, _, n_tx = self._settings.shape
        radio = self._radio("tx", n_tx, n_users)
        for antenna in range(n_tx):
            graph.connect(*((block, antenna) for block in (transmitter, *radio, self.channel)))
        return [self._front_end(graph, user) for user in range(n_users)]

    def arrived(self, user: int, sent: int) -> int:
        """How many samples a user is sure to get of the first `sent`."""
        return int(self._delays[user]) + int((sent - RESAMPLER_HOLDS) / self._steps[user])

    def _front_end(self, graph: gr.top_block, user: int) -> list[Any]:
        n_rx = self._settings.n_rx
        whole, fraction = divmod(self._delays[user], 1)
        radio = self._radio("rx", n_rx, user, level=self._levels[user])
        ends = [blocks.delay(gr.sizeof_gr_complex, int(whole)) for _ in range(n_rx)]
        for antenna, end in enumerate(ends):
            graph.connect(
                (self.channel, user * n_rx + antenna),
                *resampler(self._steps[user], fraction),
                blocks.rotator_cc(2 * math.pi * self.cfo[user] / self._settings.fft_len),
                *((block, antenna) for block in radio),
                end,
            )
        return ends

    def _radio(self, side: str, antennas: int, number: int, **options: Any) -> list[Any]:
        radio, rate = self._impairments.radio, self._impairments.sample_rate
        if radio is None:
            return []
        return [ours.radio_model(radio, side, antennas, rate, self._seed + number, **options)]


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


def _spread(largest: float, n_users: int, rng: np.random.Generator) -> Real:
    return rng.permutation(np.linspace(largest, -largest, n_users))
