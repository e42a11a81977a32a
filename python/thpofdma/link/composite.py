"""The lifetime of a hierarchical block that has message ports."""

from contextlib import suppress
from typing import Any

from gnuradio import gr

_connected: set["Composite"] = set()


class Composite(gr.hier_block2):
    """Lives until `disconnect_all()`.

    In GNU Radio such a block holds itself through its message connections, with all its buffers.
    It does not hold the Python blocks inside it, though, and crashes if they are collected.
    """

    def __init__(
        self, name: str, n_inputs: int, n_outputs: int, byte_inputs: int = 0, byte_outputs: int = 0
    ) -> None:
        """Each side has either antennas or byte streams."""
        super().__init__(name, _streams(n_inputs, byte_inputs), _streams(n_outputs, byte_outputs))
        self._message_wires: list[tuple[Any, str, Any, str]] = []

    def disconnect_all(self) -> None:
        """Lets the block and its buffers be freed, once its flowgraph has stopped for good."""
        while self._message_wires:  # GNU Radio's own leaves these
            with suppress(RuntimeError):  # raised for our own inputs, after the wire is gone
                self.msg_disconnect(*self._message_wires.pop())
        self._impl.disconnect_all()
        _connected.discard(self)

    def _wire(self, source: Any, output: str, sink: Any, inlet: str) -> None:
        """Connects message ports, and registers those that are this block's own."""
        if source is self:
            self.message_port_register_hier_in(output)
        if sink is self:
            self.message_port_register_hier_out(inlet)
        self.msg_connect(source, output, sink, inlet)
        self._message_wires.append((source, output, sink, inlet))
        _connected.add(self)


def _streams(antennas: int, byte_streams: int) -> Any:
    if antennas:
        return gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
    return gr.io_signature(byte_streams, byte_streams, gr.sizeof_char if byte_streams else 0)
