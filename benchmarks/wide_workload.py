"""The wide case with full queues and moving users: run whole once, and then replayed to one end.

Two cores cannot run the air and eight terminals at the link's own rate, and would share their
caches with them. So a base station that is timed gets the recorded reports, forwards and then
backwards, renumbered and acknowledging all that it sent.
"""

import dataclasses
import struct
import time
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr, thpofdma
from gnuradio.thpofdma import LinkSettings, base_station
from gnuradio.thpofdma.flowgraphs.link.air import carrier_response
from gnuradio.thpofdma.link.station.levels import Levels

from .flowgraph_cost import SAMPLE, rates, running

WIDE = thpofdma.SCENARIOS["wide"]
DOPPLER_HZ = 3.0
PACKET_BYTES = 1000
BACKOFF_DB = 15.0
QUEUE_LEN = 256
RETURN_PATH_S = 1e-3  # in real time; it also keeps the feeder's Python out of the planner's way
SETTLING, RECORDED = 36, 100  # frames

# docs/link-formats.md lays out the report, and docs/traffic.md its acknowledgement.
FRAME_AT, FEEDBACK_AT = 12, 24
FEEDBACK = struct.Struct("<fI20xB")  # from the MSE on; the counts stay at 0


class Recording(NamedTuple):
    settings: LinkSettings
    goodput: float  # bit/s per Hz that the terminals delivered
    reports: list[list[bytes]]  # each user's, once the link had settled


def record(n_tx: int = 4, listeners: Mapping[int, Path] = {}) -> Recording:
    """Runs the whole link freely, with the reference power as its limit. What the `listeners` hear
    goes into their folders, in a file for each antenna."""
    n_users, n_rx = WIDE.n_users, WIDE.n_rx
    settings = LinkSettings(
        WIDE.n_subcarriers, n_users, n_rx, n_tx, WIDE.fft_len, WIDE.cp_len, version=3
    )
    taps = dataclasses.replace(WIDE, n_tx=n_tx).draw_taps(0)
    reference = thpofdma.allocate(carrier_response(taps, settings), "thp-eigen", 0.25, qam=16).power
    noise = Levels(settings, BACKOFF_DB).power_limit / reference
    air = thpofdma.mimo_channel(taps, noise, doppler=DOPPLER_HZ / WIDE.bandwidth)

    feeder = Feeder(settings)
    graph, station = feeder.graph, feeder.station
    terminals = [thpofdma.terminal(settings, user) for user in range(n_users)]
    stores = [blocks.message_debug() for _ in terminals]
    for antenna in range(n_tx):
        graph.connect((station, antenna), (air, antenna))
    graph.connect(air, blocks.keep_one_in_n(SAMPLE, settings.frame_len), feeder)
    for user, (terminal, store) in enumerate(zip(terminals, stores, strict=True)):
        for antenna in range(n_rx):
            heard = air, user * n_rx + antenna
            graph.connect(heard, (terminal, antenna))
            if user in listeners:
                graph.connect(heard, blocks.file_sink(SAMPLE, str(listeners[user] / str(antenna))))
        graph.msg_connect(terminal, "reports", station, "reports")
        graph.msg_connect(terminal, "reports", store, "store")

    with running(graph, station, *terminals):
        (packets,) = rates(
            lambda: [sum(each.statistics()["packets_ok"] for each in terminals)],
            lambda: min(store.num_messages() for store in stores),
            SETTLING,
            SETTLING + RECORDED,
        )
    reports = [
        [
            bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(SETTLING + n))))
            for n in range(RECORDED)
        ]
        for store in stores
    ]
    return Recording(settings, 8 * PACKET_BYTES * packets / settings.frame_len, reports)


def replay(recording: Recording, rate: float | None = None, clock: Any = None) -> "Feeder":
    """A base station alone. With a rate it runs in real time, behind a throttle. The sink `clock`
    gets an item as each frame ends."""
    settings = recording.settings
    feeder = Feeder(settings, recording.reports, real_time=rate is not None)
    radio = [blocks.throttle(SAMPLE, rate)] if rate else []
    frames, sink = blocks.keep_one_in_n(SAMPLE, settings.frame_len), blocks.null_sink(SAMPLE)
    # keep_one_in_n holds up the samples while the feeder is in Python, which a radio would not.
    loosely = [blocks.copy(SAMPLE)] if rate else []
    feeder.graph.connect(feeder.station, *radio, frames, *loosely, feeder)
    if clock:
        feeder.graph.connect(frames, clock)
    for antenna in range(1, settings.n_tx):
        feeder.graph.connect((feeder.station, antenna), (sink, antenna - 1))
    return feeder


class Feeder(gr.sync_block):
    """Makes a base station and its graph. Given an item as each frame ends, it fills the queues
    and hands over any `reports`. In real time, byte streams fill the queues: a hundred packets a
    frame from Python would keep the interpreter from the planner."""

    def __init__(
        self,
        settings: LinkSettings,
        reports: list[list[bytes]] | None = None,
        real_time: bool = False,
    ) -> None:
        super().__init__("feeder", [np.complex64], None)
        self.graph = gr.top_block()
        self.station = base_station(
            settings,
            "thp-eigen",
            backoff_db=BACKOFF_DB,
            queue_len=QUEUE_LEN,
            real_time=real_time,
            byte_streams=real_time,
        )
        users = range(settings.n_users)
        for user in users if real_time else ():
            self.graph.connect(blocks.null_source(1), (self.station, user))
        self.frames = 0  # that have ended
        self._real_time = real_time
        self._reports, self._packet = reports or [], pmt.make_u8vector(PACKET_BYTES, 1)
        self._ports = [] if real_time else [pmt.intern(f"user{user}") for user in users]
        self._reports_port = pmt.intern("reports")
        for port in (self._reports_port, *self._ports):
            self.message_port_register_out(port)
            self.graph.msg_connect(self, port, self.station, port)

    def work(self, input_items: Any, _: Any) -> int:
        if self._real_time:
            time.sleep(RETURN_PATH_S)
        frame, self.frames = self.frames, self.frames + 1
        now, turn = self.station.statistics(), frame % (2 * RECORDED - 2)
        for own, sent in zip(self._reports, now["packets_sent"], strict=False):
            report = _renumbered(own[min(turn, 2 * RECORDED - 2 - turn)], frame, sent)
            self.message_port_pub(self._reports_port, pmt.init_u8vector(len(report), list(report)))
        for port, waiting in zip(self._ports, now["packets_waiting"], strict=False):
            for _ in range(QUEUE_LEN // 2 - waiting):
                self.message_port_pub(port, self._packet)
        return 1


def _renumbered(report: bytes, frame: int, packets_sent: int) -> bytes:
    *_, size = FEEDBACK.unpack_from(report, FEEDBACK_AT)
    arrived = struct.pack("<BI", 0, (packets_sent << 14) % 2**32)
    body = b"".join(
        [
            report[:FRAME_AT] + struct.pack("<I", frame) + report[FRAME_AT + 4 : FEEDBACK_AT],
            FEEDBACK.pack(0, frame, len(arrived)) + arrived,
            report[FEEDBACK_AT + FEEDBACK.size + size : -4],
        ]
    )
    return body + struct.pack("<I", zlib.crc32(body))
