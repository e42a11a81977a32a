"""How far a terminal of version 3 is from an ideal receiver, at 16-QAM and rate 1/2:

./gr-thpofdma python -m benchmarks.terminal_loss [SCENARIO]

A base station with almost exact reports sends a few frames. Each user then hears them through its
channel, with a carrier offset and ever more noise, until it loses 1% of its code blocks. The ideal
receiver knows the channel, the noise and the timing, and has the same decoder.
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
from gnuradio.thpofdma.planning import coding

QAM, RATE = 16, 60
QUIET_MSE = 0.002  # at a noise power of 1, in which the reports are made
CFO = 0.3
FRAMES = 4


class Trial:
    def __init__(self, scenario: Scenario, scheme: str = "thp-eigen") -> None:
        self.settings = LinkSettings(
            scenario.n_subcarriers,
            scenario.n_users,
            scenario.n_rx,
            scenario.n_tx,
            scenario.fft_len or 0,
            scenario.cp_len or 0,
            version=3,
        )
        link, _ = build_link(
            self.settings,
            with_spread(scenario.draw_taps(0), 20),
            Impairments(),
            scheme=scheme,
            qam=QAM,
            code_rate=RATE / coding.RATE_UNIT,
            mse=QUIET_MSE,
            adapt=False,
        )
        with link:
            self._frames = [link.step() for _ in range(6 + FRAMES)][-FRAMES:]
        self._rng = np.random.default_rng(0)

    def terminal_loses(self, user: int, noise_power: float, rounds: int) -> float:
        """The share of code blocks, in that many rounds of the frames."""
        sent = np.concatenate([frame.samples for frame in self._frames], axis=1)
        response = np.fft.fft(self._frames[0].taps[user], sent.shape[1])
        clean = np.fft.ifft((response * np.fft.fft(sent)).sum(axis=1))
        clean = np.pad(np.tile(clean, rounds), [(0, 0), (1000, 1000)])
        turns = np.exp(2j * np.pi * CFO / self.settings.fft_len * np.arange(clean.shape[1]))
        graph, receiver = gr.top_block(), terminal(self.settings, user)
        with tempfile.TemporaryDirectory() as folder:
            for antenna, values in enumerate(clean):
                noisy = values * turns + self._noise(noise_power, values.shape)
                noisy.astype(np.complex64).tofile(f"{folder}/{antenna}")
                source = blocks.file_source(gr.sizeof_gr_complex, f"{folder}/{antenna}")
                graph.connect(source, (receiver, antenna))
            graph.run()
        receiver.disconnect_all()
        count = sum(self._blocks(frame.plan.streams[user]).count for frame in self._frames)
        return float(1 - receiver.statistics()["blocks_ok"] / (rounds * count))

    def ideal_loses(self, user: int, noise_power: float, rounds: int) -> float:
        intact = []
        for frame in self._frames:
            plan = frame.plan
            slots, subcarriers = np.nonzero(np.equal(plan.owner.T, user))
            H = carrier_response(frame.taps, self.settings)[:, user]
            arrives = H @ (plan.forward * np.equal(plan.owner, user)[:, None])
            gains = (abs(np.linalg.pinv(arrives)) ** 2).sum(axis=2)[subcarriers, slots]
            sent, mse = frame.symbols[:, slots, subcarriers], noise_power * gains
            for _ in range(rounds):
                received = sent + np.sqrt(mse) * self._noise(1, sent.shape)
                soft = _code.demap(received, [QAM] * len(mse), plan.folded[subcarriers, slots], mse)
                seed = 2048 * frame.number + user + 1
                intact += self._blocks(len(mse)).decode(soft.ravel(), seed)[1].tolist()
        return 1 - float(np.mean(intact))

    def _blocks(self, streams: int) -> _code.Blocks:
        bits = (QAM.bit_length() - 1) * int(streams) * self.settings.data_symbols
        return _code.Blocks.at_rate(bits, RATE)

    def _noise(self, power: float, shape: tuple[int, ...]) -> Complex:
        parts = self._rng.standard_normal((*shape, 2), np.float32)
        noise: Complex = math.sqrt(power / 2) * parts.view(np.complex64)[..., 0]
        return noise


def threshold_db(loses: Callable[[float], float]) -> float:
    """The MSE at which 1% of blocks are lost, to 0.03 dB."""
    low, high = 0.0, 4.0
    for _ in range(6):
        middle = (low + high) / 2
        too_many = loses(10 ** (middle / 10) / QUIET_MSE) > coding.LOSS
        low, high = (low, middle) if too_many else (middle, high)
    return (low + high) / 2


if __name__ == "__main__":
    trial = Trial(SCENARIOS[sys.argv[1] if len(sys.argv) > 1 else "wide"])
    for number in range(trial.settings.n_users):
        ideal, real = (
            threshold_db(partial(each, number, rounds=16))
            for each in (trial.ideal_loses, trial.terminal_loses)
        )
        print(f"user {number}: ideal at MSE {10 ** (ideal / 10):.2f}, {ideal - real:.2f} dB lost")
