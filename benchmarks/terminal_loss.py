"""What a terminal of version 3 needs. It takes several minutes:

./gr-thpofdma python -m benchmarks.terminal_loss [SCENARIO]

A base station with almost exact reports sends a few frames at 16-QAM and rate 1/2. Each user hears
them through its channel, with a carrier offset and ever more noise, until it loses 1% of its code
blocks. An ideal receiver knows the channel, the noise and the timing, and has the same decoder.
Then the head alone is made quieter, until 1% of the frames are missed or their headers unread.
"""

import math
import sys
import tempfile
from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import blocks, gr
from gnuradio.thpofdma import SCENARIOS, LinkSettings, Scenario, _code, terminal
from gnuradio.thpofdma.arrays import Complex
from gnuradio.thpofdma.flowgraphs.link import Impairments, build_link, with_spread
from gnuradio.thpofdma.flowgraphs.link.air import carrier_response
from gnuradio.thpofdma.link.settings import layout
from gnuradio.thpofdma.planning import coding

QAM, RATE = 16, 60
QUIET_MSE = 0.002  # at a noise power of 1, in which the reports are made
CFO = 0.3
FRAMES = 4


class Trial:
    def __init__(self, scenario: Scenario, data_symbols: int = 256, version: int = 3) -> None:
        shape = scenario.n_subcarriers, scenario.n_users, scenario.n_rx, scenario.n_tx
        self.settings = LinkSettings(
            *shape, scenario.fft_len, scenario.cp_len, data_symbols, version=version
        )
        self._format = layout(self.settings)
        link, _ = build_link(
            self.settings,
            with_spread(scenario.draw_taps(0), 20),
            Impairments(),
            scheme="thp-eigen",
            qam=QAM,
            code_rate=RATE / coding.RATE_UNIT if self._format.has_code_rates else None,
            mse=QUIET_MSE,
            adapt=False,
        )
        with link:
            self._frames = [link.step() for _ in range(6 + FRAMES)][-FRAMES:]
        self._rng = np.random.default_rng(0)
        self._H = carrier_response(self._frames[0].taps, self.settings)
        symbol_len = self.settings.fft_len + self.settings.cp_len
        self._head = (self._format.lead_symbols - self._format.pilot_symbols) * symbol_len
        sent = np.mean(abs(self._frames[0].samples[:, : self._head]) ** 2)
        on_a_carrier = sent * self.settings.fft_len / len(self._format.carriers)
        self._head_powers = on_a_carrier * (abs(self._H) ** 2).sum(axis=3).mean(axis=(0, 2))

    def terminal_loses(self, user: int, mse: float, rounds: int) -> float:
        """The share of code blocks, in that many rounds of the frames. As a base station would, it
        raises the head until the weakest user can hear it."""
        noise_power = mse / QUIET_MSE
        boost = max(self._format.audible_snr * noise_power / self._head_powers.min(), 1)
        heard = self._hear(user, noise_power, boost, rounds)
        count = sum(self._blocks(frame.plan.streams[user]).count for frame in self._frames)
        return 1 - heard["blocks_ok"] / (rounds * count)

    def frames_missed(self, user: int, head_snr: float, rounds: int) -> float:
        heard = self._hear(user, self._head_powers[user] / head_snr, 1, rounds)
        return 1 - heard["frames"] / (rounds * FRAMES)

    def ideal_loses(self, user: int, mse: float, rounds: int) -> float:
        intact = []
        for frame in self._frames:
            plan = frame.plan
            slots, subcarriers = np.nonzero(np.equal(plan.owner.T, user))
            arrives = self._H[:, user] @ (plan.forward * np.equal(plan.owner, user)[:, None])
            gains = (abs(np.linalg.pinv(arrives)) ** 2).sum(axis=2)[subcarriers, slots]
            sent, errors = frame.symbols[:, slots, subcarriers], mse / QUIET_MSE * gains
            for _ in range(rounds):
                received = sent + np.sqrt(errors) * self._noise(1, sent.shape)
                folded = plan.folded[subcarriers, slots]
                soft = _code.demap(received, [QAM] * len(slots), folded, errors)
                seed = 2048 * frame.number + user + 1
                intact += self._blocks(len(slots)).decode(soft.ravel(), seed)[1].tolist()
        return 1 - float(np.mean(intact))

    def _hear(self, user: int, noise_power: float, boost: float, rounds: int) -> dict[str, float]:
        frames = np.stack([frame.samples for frame in self._frames], axis=1)
        frames[..., : self._head] *= math.sqrt(boost)
        sent = frames.reshape(len(frames), -1)
        response = np.fft.fft(self._frames[0].taps[user], sent.shape[1])
        clean = np.fft.ifft((response * np.fft.fft(sent)).sum(axis=1)).astype(np.complex64)
        clean = np.pad(np.tile(clean, rounds), [(0, 0), (1000, 1000)])
        graph, receiver = gr.top_block(), terminal(self.settings, user)
        with tempfile.TemporaryDirectory() as folder:
            for antenna, values in enumerate(clean):
                (values + self._noise(noise_power, values.shape)).tofile(f"{folder}/{antenna}")
                graph.connect(
                    blocks.file_source(gr.sizeof_gr_complex, f"{folder}/{antenna}"),
                    blocks.rotator_cc(2 * np.pi * CFO / self.settings.fft_len),
                    (receiver, antenna),
                )
            graph.run()
        receiver.disconnect_all()
        counts: dict[str, float] = receiver.statistics()
        return counts

    def _blocks(self, streams: int) -> _code.Blocks:
        bits = (QAM.bit_length() - 1) * int(streams) * self.settings.data_symbols
        return _code.Blocks.at_rate(bits, RATE)

    def _noise(self, power: float, shape: tuple[int, ...]) -> Complex:
        parts = self._rng.standard_normal((*shape, 2), np.float32)
        noise: Complex = math.sqrt(power / 2) * parts.view(np.complex64)[..., 0]
        return noise


def threshold_db(loses: Callable[[float], float], good: float, bad: float) -> float:
    """The level between those two at which 1% are lost, to within 1/128 of their distance."""
    for _ in range(6):
        middle = (good + bad) / 2
        good, bad = (good, middle) if loses(10 ** (middle / 10)) > coding.LOSS else (middle, bad)
    return (good + bad) / 2


def main(name: str = "wide") -> None:
    gr.logging().set_default_level(gr.log_levels.err)  # terminals are meant to fail here
    trial = Trial(SCENARIOS[name])
    for user in range(trial.settings.n_users):
        ideal = threshold_db(partial(trial.ideal_loses, user, rounds=16), 0.5, 4.5)
        # A frame's blocks may all fail together, and one such frame must not decide.
        real = threshold_db(partial(trial.terminal_loses, user, rounds=64), 0.5, 4.5)
        head = threshold_db(partial(trial.frames_missed, user, rounds=25), 10, -6)
        print(
            f"user {user}: the ideal receiver bears an MSE of {10 ** (ideal / 10):.2f}, and the "
            f"terminal {ideal - real:.2f} dB less; its head needs an SNR of {head:.1f} dB"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
