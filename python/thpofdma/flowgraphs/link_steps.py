"""A whole link in one flowgraph, run a frame at a time.

Nothing here depends on how fast any thread runs: a frame is sent, every terminal finishes with
it, the base station plans on their reports, and only then is the next frame sent.
"""

import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pmt
from gnuradio import gr

from ..arrays import Complex, Real
from ..blocks.messages import Pmt
from ..link import LinkSettings, base_station, terminal
from ..link.scheduler import Decision, Scheduler
from ..link.settings import layout
from .link_air import Air

MOVES_PER_FRAME = 8  # of a fading channel, during the data
PATIENCE_S = 120  # for one step; only a fault takes this long


@dataclass(frozen=True)
class Frame:
    """What was sent in one frame, and what came of it."""

    number: int
    decision: Decision
    symbols: Complex  # (data symbols, slots, N), before precoding
    carrier_power: Real  # (symbols, carriers) as sent, summed over the antennas
    packets: list[Pmt]
    reports: list[Pmt]
    received: list[Pmt]  # the terminals' symbols


class SteppedStation(base_station):
    """A base station that is handed its reports and its time."""

    def _close_loop(self) -> None:
        self._source.hold_at(0)
        settings = self.scheduler.levels.settings
        self.symbols = _Tap(settings.n_tx, settings.n_subcarriers)
        self.carriers = _Tap(settings.n_tx, self.scheduler.levels.n_carriers)
        self.connect(self._source, self.symbols)
        self.connect(self._builder, self.carriers)

    @property
    def scheduler(self) -> Scheduler:
        return self._scheduler

    def send(self, user: int, payload: bytes) -> bool:
        return self._source.send(user, pmt.init_u8vector(len(payload), list(payload)))

    def plan(self, frame: int, reports: Iterable[Pmt]) -> Decision:
        self._collector.advance(frame)
        for report in reports:
            self._collector.submit(report)
        self._replan()
        return self._decision

    def run_to(self, data_symbols: int) -> None:
        self._source.hold_at(data_symbols)


class SteppedLink:
    """A context manager, within which `step` runs one frame."""

    def __init__(self, settings: LinkSettings, station: SteppedStation, air: Air) -> None:
        self.settings, self.station, self.air = settings, station, air
        self.graph = gr.top_block("link", catch_exceptions=False)
        self.terminals = [terminal(settings, user) for user in range(settings.n_users)]
        self.antennas = [air.antennas(self.graph, user) for user in range(settings.n_users)]
        self.listeners: list[tuple[int, gr.basic_block]] = []  # more sinks on a user's antennas
        self.frames = 0
        self._layout = layout(settings)
        self._mail = {port: Mailbox() for port in ("packets", "reports", "symbols")}
        for antenna in range(settings.n_tx):
            self.graph.connect((station, antenna), (air.channel, antenna))
        for receiver, antennas in zip(self.terminals, self.antennas, strict=True):
            for antenna, block in enumerate(antennas):
                self.graph.connect(block, (receiver, antenna))
            for port, mailbox in self._mail.items():
                self.graph.msg_connect(receiver, port, mailbox, "in")

    def __enter__(self) -> Self:
        self.graph.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.graph.stop()
        self.graph.wait()
        # Otherwise their buffers stay, and a few runs use up the system's shared memory segments.
        for block in (self.station, *self.terminals):
            block.disconnect_all()

    def step(self, reports: Iterable[Pmt]) -> Frame:
        """Gives the base station these reports, and runs the next frame."""
        number = self.frames
        decision = self.station.plan(number, reports)
        self._transmit()
        self.frames += 1
        for user in range(self.settings.n_users):
            self._await_terminal(user)
        for user, sink in self.listeners:
            wait_for(sink.nitems_read, self._arrived(user))
        carriers = self.station.carriers.take(self._layout.frame_symbols)
        return Frame(
            number,
            decision,
            self.station.symbols.take(self.settings.data_symbols),
            (carriers.real**2 + carriers.imag**2).sum(axis=1),
            *(mailbox.collect() for mailbox in self._mail.values()),
        )

    def _transmit(self) -> None:
        data_symbols = self.settings.data_symbols
        symbol_len = self.settings.fft_len + self.settings.cp_len
        start = self.frames * self.settings.frame_len
        lead = (self._layout.frame_symbols - 1 - data_symbols) * symbol_len
        # The first data symbol goes with the lead, which cannot be sent without it.
        ends = np.linspace(1, data_symbols, MOVES_PER_FRAME + 1, dtype=int).tolist()
        position = start
        for end in ends if self.air.moves else [data_symbols]:
            until = start + lead + end * symbol_len
            self.air.move_to((position + until) / 2)
            self.station.run_to(self.frames * data_symbols + end)
            position = until + (symbol_len if end == data_symbols else 0)
            wait_for(self.air.channel.nitems_written, position)

    def _await_terminal(self, user: int) -> None:
        sync, receiver = self.terminals[user]._sync, self.terminals[user]._receiver
        wait_for(sync.nitems_read, self._arrived(user))
        symbol_len = self.settings.fft_len + self.settings.cp_len
        wait_for(receiver.nitems_read, sync.nitems_written(0) // symbol_len)

    def _arrived(self, user: int) -> int:
        return self.air.arrived(user, self.frames * self.settings.frame_len)


def wait_for(counter: Callable[[int], int], count: int) -> None:
    """Until a block's `nitems_read` or `nitems_written` reaches `count` on port 0."""
    deadline = time.monotonic() + PATIENCE_S
    while counter(0) < count:
        if time.monotonic() > deadline:
            raise TimeoutError(f"the flowgraph stalled at item {counter(0)} of {count}")
        time.sleep(0.0003)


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


class _Tap(gr.sync_block):
    def __init__(self, rows: int, columns: int) -> None:
        super().__init__("tap", in_sig=[(np.complex64, rows * columns)], out_sig=None)
        self._shape = (-1, rows, columns)
        self._chunks: list[Complex] = []
        self._taken = 0

    def work(self, input_items: Any, _: Any) -> int:
        self._chunks.append(input_items[0].copy())
        return len(input_items[0])

    def take(self, count: int) -> Complex:
        self._taken += count
        wait_for(self.nitems_read, self._taken)
        chunks, self._chunks = self._chunks, []
        return np.concatenate(chunks).reshape(self._shape)
