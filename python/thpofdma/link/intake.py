"""How packets and byte streams enter a base station."""

import reprlib
from typing import Any

import numpy as np

from .. import _traffic
from ..errors import InputError
from .composite import Composite
from .settings import LinkSettings, layout, whole_number

MOST_BITS = 9  # in a slot: 1024-QAM at code rate 9/10


class Intake:
    """The users' queues, `outbox`, and the blocks that fill them from the station's own ports."""

    def __init__(
        self,
        station: Composite,
        settings: LinkSettings,
        queue_len: int,
        resend: bool,
        byte_streams: bool,
    ) -> None:
        self._station = station
        n_subcarriers, n_users, n_rx, _ = settings.shape
        self._streams = traffic_option(settings, "byte_streams", byte_streams, default=False)
        self._n_users = n_users
        self.outbox = _traffic.Outbox(
            n_users,
            whole_number("queue_len", queue_len),
            acknowledges(settings),
            traffic_option(settings, "resend", resend, default=True),
            self._streams,
            n_subcarriers * n_rx * settings.data_symbols * MOST_BITS // 8,
        )
        self._block = _traffic.packet_intake(self.outbox)
        ports = {f"user{user}": f"user{user}" for user in range(n_users)}
        if n_users == 1:
            ports["user"] = "user0"  # Companion does not number a lone port
        for outside, inside in ports.items():
            station._wire(station, outside, self._block, inside)

    def end_with(self, block: Any, port: str) -> None:
        """Names the block that empties the queues. `port` is any of its message outputs."""
        self._station._wire(block, port, self._block, "leader")
        for user in range(self._n_users if self._streams else 0):
            stream = _traffic.stream_intake(self.outbox, user, block)
            self._station.connect((self._station, user), stream)
            self._station._wire(block, port, stream, "leader")

    def statistics(self) -> dict[str, Any]:
        """Counts for each user; docs/traffic.md lists the keys."""
        counts = self.outbox.count()
        drops = [values for key, values in counts.items() if key.startswith("dropped_")]
        return counts | {"packets_dropped": np.sum(drops, axis=0).tolist()}


def acknowledges(settings: LinkSettings) -> bool:
    """Whether the reports say what has arrived."""
    return bool(getattr(layout(settings), "acknowledges", False))


def traffic_option(settings: LinkSettings, name: str, value: object, default: bool) -> bool:
    """Checks a choice that only a format with acknowledgements offers."""
    if not isinstance(value, (int, np.bool_)) or value not in (0, 1):
        raise InputError(f"{name} is {reprlib.repr(value)}; give True or False")
    if value != default and not acknowledges(settings):
        raise InputError(
            f"{name}={bool(value)} needs acknowledgements, which version {settings.version} lacks; "
            f"use LinkSettings(version=3), or leave {name} out"
        )
    return bool(value)
