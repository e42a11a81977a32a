"""The terminal: one sample stream in for each antenna; packets and channel reports out."""

from typing import Any

import pmt

from .. import _link, _traffic
from .composite import Composite
from .intake import traffic_option
from .settings import LinkSettings, layout, whole_number

MESSAGE_PORTS = ("packets", "reports", "stats", "symbols")


class terminal(Composite):
    """Receives one user's packets, knowing only its number and the link's settings.

    Messages out: "packets" are byte PDUs whose CRC held. "reports" are byte PDUs to carry to the
    base station. "stats" is `statistics()` after each frame. "symbols" is a complex PDU of each
    frame's folded symbols, for a constellation display.

    Args:
        settings: The same as the base station's.
        user: From 0 to `settings.n_users - 1`.
        report_interval: Frames from one report to the next. Keep it well below the base
            station's `max_report_age`.
        byte_streams: In version 3, adds a byte output: the packets' bytes, up to the end of the
            base station's stream. While it is not read, the base station waits.
    """

    def __init__(
        self,
        settings: LinkSettings,
        user: int = 0,
        report_interval: int = 1,
        byte_streams: bool = False,
    ) -> None:
        agreed = layout(settings)
        streams = traffic_option(settings, "byte_streams", byte_streams, default=False)
        super().__init__("terminal", settings.n_rx, 0, byte_outputs=int(streams))
        queue = _traffic.ByteQueue() if streams else None
        self._sync = _link.frame_sync(agreed)
        self._receiver = _link.frame_receiver(
            agreed,
            whole_number("user", user),
            whole_number("report_interval", report_interval),
            queue,
        )
        for antenna in range(settings.n_rx):
            self.connect((self, antenna), (self._sync, antenna))
        self.connect(self._sync, self._receiver)
        for port in MESSAGE_PORTS:
            self._wire(self._receiver, port, self, port)
        if queue is not None:
            outlet = _traffic.stream_outlet(queue, self._receiver)
            self.connect(outlet, self)
            self._wire(self._receiver, "reports", outlet, "leader")

    def statistics(self) -> dict[str, Any]:
        """Counters and the last frame's measurements; docs/link.md lists the keys."""
        values: dict[str, Any] = pmt.to_python(self._receiver.statistics())
        return values

    def has_finished(self, samples: int) -> bool:
        """Whether it has sent every message that its first `samples` samples give rise to.

        This lets a simulation pace itself. Samples count from the flowgraph's last start.
        """
        read = self._sync.nitems_read(0)
        passed_on = self._sync.nitems_written(0)
        return bool(read >= samples and self._receiver.nitems_read(0) >= passed_on)

    def _give_up(self) -> list[bytes]:
        """Once the flowgraph has ended: the packets that waited for one that never came."""
        return [bytes(packet) for packet in self._receiver.give_up()]
