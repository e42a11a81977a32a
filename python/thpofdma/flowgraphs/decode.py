"""Playing a recording to a terminal."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.messages import Pmt
from ..errors import InputError
from ..link import sigmf, terminal
from ..link.sigmf_reader import Recording
from .running import run_to_end

WORK_DONE = -1
BUFFER_SAMPLES = 2**17  # a call to Python costs as much as thousands of samples


def decode(
    capture: sigmf.Capture, on_packet: Callable[[bytes], object], timeout: float | None = None
) -> dict[str, Any]:
    """Plays a recording to a terminal. Returns its statistics, with "mse" over all frames.

    If it reads no frame, it tries the mirrored spectrum. "mirrored" says whether that read any.
    """
    heard = _play(capture, False, on_packet, timeout)
    if heard["frames"] == 0 and (mirrored := _play(capture, True, on_packet, timeout))["frames"]:
        return mirrored | {"mirrored": True}
    return heard | {"mirrored": False}


def _play(
    capture: sigmf.Capture,
    mirror: bool,
    on_packet: Callable[[bytes], object],
    timeout: float | None,
) -> dict[str, Any]:
    graph = gr.top_block("decode", catch_exceptions=False)
    receiver = terminal(capture.settings, 0 if capture.user is None else capture.user)
    players = [_Player(each, mirror) for each in capture.recordings]
    channels = [(each, channel) for each in players for channel in range(each.n_channels)]
    for antenna, channel in enumerate(channels):
        graph.connect(channel, (receiver, antenna))
    sink = _Deliveries(on_packet)
    graph.msg_connect(receiver, "packets", sink, "in")
    graph.msg_connect(receiver, "stats", sink, "in")
    run_to_end(graph, timeout)
    receiver.disconnect_all()
    for error in (*(each.error for each in players), sink.error):
        if error is not None:
            raise error
    for packet in receiver._give_up():
        on_packet(packet)
    return receiver.statistics() | {"mse": sink.total_mse / sink.frames if sink.frames else None}


class _Player(gr.sync_block):
    def __init__(self, recording: Recording, mirror: bool) -> None:
        self.n_channels = recording.n_channels
        super().__init__("player", in_sig=None, out_sig=[np.complex64] * self.n_channels)
        for channel in range(self.n_channels):  # the form for all ports writes to the log
            self.set_min_output_buffer(channel, BUFFER_SAMPLES)
        self._chunks = map(np.conj, recording.chunks()) if mirror else recording.chunks()
        self._unsent = np.empty((0, self.n_channels), np.complex64)
        self.error: InputError | None = None

    def work(self, _: Any, output_items: Any) -> int:
        try:
            while not len(self._unsent):
                self._unsent = next(self._chunks)
        except StopIteration:
            return WORK_DONE
        except InputError as error:  # raised here, it would end the program
            self.error = error
            return WORK_DONE
        samples, self._unsent = np.split(self._unsent, [len(output_items[0])])
        for output, channel in zip(output_items, samples.T, strict=True):
            output[: len(channel)] = channel
        return len(samples)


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
