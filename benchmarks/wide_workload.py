"""The wide case, wired from the public blocks and running freely with full queues."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.thpofdma import SCENARIOS, LinkSettings, allocate, base_station, mimo_channel, terminal
from gnuradio.thpofdma.flowgraphs.link.air import carrier_response
from gnuradio.thpofdma.link.station.levels import Levels

from .flowgraph_cost import SAMPLE

RATE = SCENARIOS["wide"].bandwidth
DOPPLER_HZ = 3.0
PACKET_BYTES = 1000
BACKOFF_DB = 15.0
QUEUE_LEN = 256
TOP_UP_FRAMES = 4  # which take well under a queue's length


class WideLink:
    """The power limit is the reference power: that of 16-QAM at MSE 0.25 on every slot."""

    def __init__(self, n_tx: int = 4) -> None:
        scenario = dataclasses.replace(SCENARIOS["wide"], n_tx=n_tx)
        n_users, n_rx = scenario.n_users, scenario.n_rx
        self.settings = settings = LinkSettings(
            scenario.n_subcarriers, n_users, n_rx, n_tx, fft_len=256, cp_len=16, version=3
        )
        taps = scenario.draw_taps(0)
        reference = allocate(carrier_response(taps, settings), "thp-eigen", mse=0.25, qam=16).power
        noise = Levels(settings, BACKOFF_DB).power_limit / reference

        self.graph = gr.top_block()
        self.station = full_station(settings)
        self.feeder = Feeder(self.graph, self.station, settings)
        self.terminals = [terminal(settings, user) for user in range(n_users)]
        air = mimo_channel(taps, noise, doppler=DOPPLER_HZ / RATE)
        for antenna in range(n_tx):
            self.graph.connect((self.station, antenna), (air, antenna))
        self.graph.connect(air, blocks.keep_one_in_n(SAMPLE, settings.frame_len), self.feeder)
        for user, receiver in enumerate(self.terminals):
            for antenna in range(n_rx):
                self.graph.connect((air, user * n_rx + antenna), (receiver, antenna))
            self.graph.msg_connect(receiver, "reports", self.station, "reports")

    def bits_delivered(self) -> float:
        return float(8 * PACKET_BYTES * sum(t.statistics()["packets_ok"] for t in self.terminals))


def full_station(settings: LinkSettings, real_time: bool = False) -> base_station:
    return base_station(
        settings, "thp-eigen", backoff_db=BACKOFF_DB, queue_len=QUEUE_LEN, real_time=real_time
    )


class Feeder(gr.sync_block):
    """Takes one item for each frame sent, and keeps the station's queues full."""

    def __init__(self, graph: gr.top_block, station: base_station, settings: LinkSettings) -> None:
        super().__init__("feeder", [np.complex64], None)
        self.frames = 0
        self.on_frame: Callable[[int], None] = lambda frame: None
        self._station, self._packet = station, pmt.make_u8vector(PACKET_BYTES, 1)
        self._ports = [pmt.intern(f"user{user}") for user in range(settings.n_users)]
        for port in (pmt.intern("reports"), *self._ports):
            self.message_port_register_out(port)
            graph.msg_connect(self, port, station, port)

    def work(self, input_items: Any, _: Any) -> int:
        self.on_frame(self.frames)
        if self.frames % TOP_UP_FRAMES == 0:
            queues = self._station.statistics()["packets_waiting"]
            for port, waiting in zip(self._ports, queues, strict=True):
                for _ in range(QUEUE_LEN - waiting):
                    self.message_port_pub(port, self._packet)
        self.frames += 1
        return 1
