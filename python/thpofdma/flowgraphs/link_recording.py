"""Recording what a simulated terminal hears, and decoding a recording."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..blocks.messages import Pmt
from ..errors import InputError
from ..link import sigmf, terminal
from ..storage import PathLike, atomic_write
from .link_steps import SteppedLink
from .running import run_to_end


@contextmanager
def recording(link: SteppedLink, name: PathLike, user: int, sample_rate: float) -> Iterator[None]:
    """Enter before the link starts, and leave after it stops. Only then do the files appear."""
    if user not in range(link.settings.n_users):
        raise InputError(f"cannot record user {user}; give 0 to {link.settings.n_users - 1}")
    meta_path, data_path = sigmf.paths(name)
    with atomic_write(meta_path) as meta, atomic_write(data_path) as data:
        writer = _Writer(data, link.settings.n_rx)
        for antenna, block in enumerate(link.antennas[user]):
            link.graph.connect(block, (writer, antenna))
        link.listeners.append((user, writer))
        yield
        if writer.error is not None:
            raise writer.error
        description = f"User {user} of a simulated THP-OFDMA link; the noise has power 1."
        meta.write(sigmf.metadata(link.settings, user, sample_rate, description))


def decode(
    capture: sigmf.Capture, on_packet: Callable[[bytes], object], timeout: float | None = None
) -> dict[str, Any]:
    """Plays a recording to a terminal. Returns its statistics, with "mse" over all frames."""
    n_rx = capture.settings.n_rx
    graph = gr.top_block("decode", catch_exceptions=False)
    receiver = terminal(capture.settings, capture.user)
    antennas = blocks.vector_to_streams(gr.sizeof_gr_complex, n_rx)
    sink = _Deliveries(on_packet)
    with capture.data.open("rb") as file:  # GNU Radio cannot open every name that Python can
        source = blocks.file_descriptor_source(gr.sizeof_gr_complex * n_rx, os.dup(file.fileno()))
    graph.connect(source, antennas)
    for antenna in range(n_rx):
        graph.connect((antennas, antenna), (receiver, antenna))
    graph.msg_connect(receiver, "packets", sink, "in")
    graph.msg_connect(receiver, "stats", sink, "in")
    run_to_end(graph, timeout)
    receiver.disconnect_all()
    if sink.error is not None:
        raise sink.error
    return receiver.statistics() | {"mse": sink.total_mse / sink.frames if sink.frames else None}


class _Writer(gr.sync_block):
    def __init__(self, file: BinaryIO, n_antennas: int) -> None:
        super().__init__("recorder", in_sig=[np.complex64] * n_antennas, out_sig=None)
        self._file = file
        self.error: OSError | None = None

    def work(self, input_items: Any, _: Any) -> int:
        try:
            self._file.write(np.stack(input_items, axis=1).data)
        except OSError as error:  # raised here, it would hang the flowgraph
            self.error = error
        return len(input_items[0])


class _Deliveries(gr.basic_block):
    def __init__(self, on_packet: Callable[[bytes], object]) -> None:
        super().__init__("deliveries", in_sig=None, out_sig=None)
        self._on_packet = on_packet
        self._last_frame = 0
        self.frames, self.total_mse = 0, 0.0
        self.error: OSError | None = None
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.on_message)

    def on_message(self, message: Pmt) -> None:
        if pmt.is_u8vector(pmt.cdr(message)):
            try:
                self._on_packet(bytes(pmt.u8vector_elements(pmt.cdr(message))))
            except OSError as error:
                self.error = error
        elif "mse" in (stats := pmt.to_python(message)) and stats["frames"] > self._last_frame:
            self._last_frame = stats["frames"]
            self.frames += 1
            self.total_mse += stats["mse"]
