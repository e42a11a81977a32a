"""A whole link in one flowgraph, run a frame at a time through the blocks' public ports.

A gate stands where the radio would, and stops the samples just after each frame's head. There the
terminals finish with what they have, reports and packets are handed to the base station, and it
finishes planning. So nothing depends on how fast any thread runs.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pmt
from gnuradio import gr

from ... import _blocks
from ...arrays import Complex
from ...blocks.messages import Pmt, plan_from_pmt
from ...link import LinkSettings, base_station, terminal
from ...link.settings import layout
from ...planning import Plan
from .air import Air

PATIENCE_S = 120  # for one step; only a fault takes this long
PAUSE_SYMBOLS = 16  # into the data, by when every terminal has found the frame and reported
_REPORTS = ("reports_accepted", "reports_malformed", "reports_late", "reports_repeated")

Transport = Callable[[list[Pmt]], Iterable[Pmt]]


@dataclass(frozen=True)
class Frame:
    """What was sent in one frame, and what came of it."""

    number: int
    plan: Plan
    symbols: Complex  # (data symbols, slots, N), before precoding
    samples: Complex  # (N_T, time)
    taps: Complex  # as its data began
    station: dict[str, Any]  # its statistics then
    packets: list[Pmt]
    received: list[Pmt]  # the terminals' symbols
    report_bytes: int  # of all reports that measured it
    held: list[int]  # bytes that each terminal then had of packets that it had not let out


class SteppedLink:
    """A context manager, within which `step` finishes one frame and begins the next.

    A report shapes the frame that comes `report_delay` after the one that it measured.
    """

    def __init__(
        self, settings: LinkSettings, station: base_station, air: Air, report_delay: int
    ) -> None:
        self.settings, self.station, self.air = settings, station, air
        self.graph = gr.top_block("link", catch_exceptions=False)
        self.terminals = [terminal(settings, user) for user in range(settings.n_users)]
        self.listeners: list[tuple[int, gr.basic_block]] = []  # more sinks on a user's antennas
        self.frames = 0  # that are finished
        self.statistics: dict[str, Any] = {}  # the station's, during the frame under way
        self.offered = [0] * settings.n_users
        self._reports_sent = self._report_bytes = 0
        self._in_transit: deque[list[Pmt]] = deque([] for _ in range(report_delay - 1))
        symbol_len = settings.fft_len + settings.cp_len
        self._pause = (layout(settings).lead_symbols + PAUSE_SYMBOLS) * symbol_len

        self._gate = _Gate(settings.n_tx)
        for antenna in range(settings.n_tx):
            self.graph.connect((station, antenna), (self._gate, antenna))
        self.antennas = air.connect(self.graph, self._gate)
        self._mail = {port: Mailbox() for port in ("packets", "symbols")}
        self._reports = [Mailbox() for _ in self.terminals]
        for user, receiver in enumerate(self.terminals):
            for antenna, block in enumerate(self.antennas[user]):
                self.graph.connect(block, (receiver, antenna))
            for port, mailbox in (*self._mail.items(), ("reports", self._reports[user])):
                self.graph.msg_connect(receiver, port, mailbox, "in")
        self._sent = Mailbox()
        self.graph.msg_connect(station, "symbols", self._sent, "in")
        ports = ["reports", *(f"user{user}" for user in range(settings.n_users))]
        self._courier = Courier(ports)
        for port in ports:
            self.graph.msg_connect(self._courier, port, station, port)

    def __enter__(self) -> Self:
        self.graph.start()
        try:
            self._run_to_pause()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.graph.stop()
        self.graph.wait()
        # Otherwise their buffers stay, and a few runs use up the system's shared memory segments.
        for block in (self.station, *self.terminals):
            block.disconnect_all()

    @property
    def now(self) -> int:
        """The sample at which the link stands between steps."""
        return self.frames * self.settings.frame_len + self._pause

    def send(self, user: int, payload: bytes) -> None:
        """Queues a packet for the frames after the one under way."""
        self._courier.send(f"user{user}", pmt.init_u8vector(len(payload), list(payload)))
        self.offered[user] += 1

    def step(self, transport: Transport = list) -> Frame:
        """`transport` is given the reports that are due, by user, and says what arrives."""
        wait_for(self._station_is_idle)  # so that the plan that the reports bring sees every packet
        for report in transport(self.air.carry(self._in_transit.popleft())):
            self._courier.send("reports", report)
            self._reports_sent += 1
        wait_for(self._station_is_idle)
        (sent,) = self._sent.collect()
        taps, statistics, report_bytes = (
            self.air.channel.taps(),
            self.statistics,
            self._report_bytes,
        )
        self.air.jam(self.frames)
        self.frames += 1
        self._run_to_pause()
        n_subcarriers, _, _, n_tx = self.settings.shape
        return Frame(
            self.frames - 1,
            plan_from_pmt(pmt.dict_ref(pmt.car(sent), pmt.intern("plan"), pmt.PMT_NIL)),
            _blocks.c32_array(pmt.cdr(sent)).reshape(-1, n_tx, n_subcarriers),
            self._gate.take(self.settings.frame_len),
            taps,
            statistics,
            self._mail["packets"].collect(),
            self._mail["symbols"].collect(),
            report_bytes,
            [receiver.statistics()["packet_progress"] for receiver in self.terminals],
        )

    def _run_to_pause(self) -> None:
        end = self.now
        self._gate.open_to(end)
        wait_for(lambda: self.air.channel.nitems_written(0) >= end)
        for user, receiver in enumerate(self.terminals):
            wait_for(partial(receiver.has_finished, self.air.arrived(user, end)))
        wait_for(
            lambda: all(
                sink.nitems_read(0) >= self.air.arrived(user, end) for user, sink in self.listeners
            )
        )
        wait_for(self._station_is_idle)
        reports = [report for mailbox in self._reports for report in mailbox.collect()]
        self._in_transit.append(reports)
        self._report_bytes = sum(pmt.length(pmt.cdr(report)) for report in reports)
        self.statistics = self.station.statistics()

    def _station_is_idle(self) -> bool:
        now = self.station.statistics()
        return sum(now[key] for key in _REPORTS) == self._reports_sent and not now["planning"]


def label(pdu: Pmt, key: str) -> int:
    return int(pmt.to_long(pmt.dict_ref(pmt.car(pdu), pmt.intern(key), pmt.PMT_NIL)))


def wait_for(condition: Callable[[], bool]) -> None:
    began = time.monotonic()
    while not condition():
        waited = time.monotonic() - began
        if waited > PATIENCE_S:
            raise TimeoutError("the link's flowgraph has stalled")
        time.sleep(min(0.0002 + waited / 8, 0.02))  # asking often would slow what is awaited


class Courier(gr.basic_block):
    """Sends messages from Python, through output ports of these names."""

    def __init__(self, ports: Iterable[str]) -> None:
        super().__init__("courier", in_sig=None, out_sig=None)
        for port in ports:
            self.message_port_register_out(pmt.intern(port))

    def send(self, port: str, message: Pmt) -> None:
        self.message_port_pub(pmt.intern(port), message)


class Mailbox(gr.basic_block):
    """Keeps the messages that arrive at its port "in"."""

    def __init__(self) -> None:
        super().__init__("mailbox", in_sig=None, out_sig=None)
        self._messages: list[Pmt] = []
        self._emptied = threading.Semaphore(0)
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.on_message)

    def on_message(self, message: Pmt) -> None:
        if pmt.is_bool(message):
            self._emptied.release()
        else:
            self._messages.append(message)

    def collect(self) -> list[Pmt]:
        """All that were sent before this call, which a marker follows through the queue."""
        self.to_basic_block()._post(pmt.intern("in"), pmt.PMT_T)
        if not self._emptied.acquire(timeout=PATIENCE_S):
            raise TimeoutError("the flowgraph stopped passing messages")
        messages, self._messages = self._messages, []
        return messages


class _Gate(gr.sync_block):
    """Passes samples as far as it has been opened, and keeps a copy."""

    def __init__(self, antennas: int) -> None:
        super().__init__("gate", [np.complex64] * antennas, [np.complex64] * antennas)
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._opened = threading.Condition()
        self._passed = self._limit = 0
        self._chunks: list[Complex] = []

    def open_to(self, limit: int) -> None:
        with self._opened:
            self._limit = limit
            self._opened.notify()

    def work(self, input_items: Any, output_items: Any) -> int:
        with self._opened:
            self._opened.wait_for(lambda: self._passed < self._limit, timeout=0.05)  # to see stop()
            count = min(len(input_items[0]), self._limit - self._passed)
        if count:
            self._chunks.append(np.array([samples[:count] for samples in input_items]))
            for output, samples in zip(output_items, self._chunks[-1], strict=True):
                output[:count] = samples
            self._passed += count
        return count

    def take(self, count: int) -> Complex:
        """The oldest samples not yet taken. Only while the gate is shut."""
        passed: Complex = np.concatenate(self._chunks, axis=1)
        self._chunks = [passed[:, count:]]
        return passed[:, :count]
