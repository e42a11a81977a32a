"""The allocation scheduler: channel state in, plans out."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from ..arrays import Complex
from ..errors import InputError
from ..limits import AXES, check_shape
from ..planning import Plan, allocate
from ..planning.request import check_targets
from ..planning.schemes import find_scheme
from ..planning.survey import as_channel
from .messages import Pmt, channel_from_pmt, plan_to_pmt

_CHANNEL, _TARGETS, _APPLIED, _PLAN = map(pmt.intern, ("channel", "targets", "applied", "plan"))


class allocation_scheduler(gr.basic_block):
    """Runs `allocate` whenever the channel or the targets change, and publishes the plan.

    Message inputs:
        channel: a PDU from `channel_to_pmt`. When several wait, only the newest is planned.
        targets: a dictionary of any arguments of `set_targets`.
        applied: connect the mapper's port of that name, so that a finite flowgraph ends.

    Message output:
        plan: for the mapper.

    `shape` is the channel's (N, K, N_R, N_T). If `channel` is given, its plan goes out at start.
    The other arguments are those of `allocate`. Bad arguments raise here. Once the block exists,
    bad input is logged and counted, and the last good plan stays in force.
    """

    def __init__(
        self,
        shape: Sequence[int],
        channel: ArrayLike | None = None,
        scheme: str = "thp-lin",
        mse: ArrayLike = 0.25,
        noise_power: ArrayLike = 1.0,
        qam: ArrayLike = 16,
        streams: int | None = None,
        subcarriers: ArrayLike | None = None,
    ) -> None:
        super().__init__(name="allocation_scheduler", in_sig=None, out_sig=None)
        check_shape(shape)
        self._shape = tuple(shape)
        self._lock = threading.Lock()  # setters come from other threads than messages do
        self._log = gr.logger(self.alias())
        self._plan: Plan | None = None
        self._rejected = 0
        self._passed_over: Complex | None = None
        self._targets: dict[str, Any] = {
            "scheme": scheme,
            "mse": mse,
            "noise_power": noise_power,
            "qam": qam,
            "streams": streams,
            "subcarriers": subcarriers,
        }
        self._channel = None if channel is None else self._fitting(channel)
        self._plan = self._make_plan(self._channel, self._targets)

        self.message_port_register_out(_PLAN)
        for port in (_CHANNEL, _TARGETS, _APPLIED):
            self.message_port_register_in(port)
        self.set_msg_handler(_CHANNEL, self._on_channel)
        self.set_msg_handler(_TARGETS, self._on_targets)
        self.set_msg_handler(_APPLIED, self._on_applied)

    def plan(self) -> Plan | None:
        """The last good plan."""
        return self._plan

    def rejected(self) -> int:
        """How many channels and changes of target have been refused."""
        return self._rejected

    def set_targets(self, **changes: Any) -> bool:
        """Changes any of `allocate`'s arguments after H, and replans. False if refused."""
        return self._guarded("targets", lambda: self._replan(changes=changes))

    def set_channel(self, H: ArrayLike) -> bool:
        """Plans for a new channel. False if refused."""
        return self._guarded("channel state", lambda: self._replan(self._fitting(H)))

    def start(self) -> bool:
        with self._lock:
            self._publish()
        return True

    def _on_channel(self, message: Pmt) -> None:
        def take() -> None:
            channel, symbol = channel_from_pmt(message, self._shape)
            if symbol is None and self.nmsgs(_CHANNEL) > 0:
                self._passed_over = channel
            else:
                self._replan(channel, symbol=symbol)
                self._passed_over = None

        self._guarded("channel state", take)
        if self._passed_over is not None and self.nmsgs(_CHANNEL) == 0:  # the newest was refused
            fallback, self._passed_over = self._passed_over, None
            self.set_channel(fallback)

    def _on_targets(self, message: Pmt) -> None:
        self._guarded("targets", lambda: self._replan(changes=_read_targets(message)))

    def _on_applied(self, message: Pmt) -> None:
        """The connection is what matters: GNU Radio ends this block when the mapper ends."""

    def _guarded(self, what: str, action: Callable[[], None]) -> bool:
        with self._lock:
            try:
                action()
            except Exception as error:  # anything that escapes a handler hangs the flowgraph
                self._rejected += 1
                self._log.error(f"keeping the last plan; refused {what}: {error}")
                return False
            return True

    def _replan(
        self,
        channel: Complex | None = None,
        changes: dict[str, Any] | None = None,
        symbol: int | None = None,
    ) -> None:
        channel = self._channel if channel is None else channel
        targets = self._targets | (changes or {})
        if unknown := targets.keys() - self._targets.keys():
            raise InputError(f"there is no target {unknown}; use {', '.join(self._targets)}")
        self._plan = self._make_plan(channel, targets)
        self._channel, self._targets = channel, targets
        self._publish(symbol)

    def _make_plan(self, channel: Complex | None, targets: dict[str, Any]) -> Plan | None:
        if channel is not None:
            return allocate(channel, **targets)
        scheme, *numbers = targets.values()
        find_scheme(scheme)
        check_targets(self._shape, *numbers)
        return None

    def _publish(self, symbol: int | None = None) -> None:
        if self._plan is not None:
            self.message_port_pub(_PLAN, plan_to_pmt(self._plan, symbol))

    def _fitting(self, H: ArrayLike) -> Complex:
        channel = as_channel(H)
        if channel.shape != self._shape:
            raise InputError(f"the channel needs shape {self._shape} {AXES}, not {channel.shape}")
        return channel.copy()


def _read_targets(message: Pmt) -> dict[str, Any]:
    """A dictionary, or the single (name . value) pair that Companion's widgets send."""
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        return {pmt.symbol_to_string(pmt.car(message)): pmt.to_python(pmt.cdr(message))}
    changes = pmt.to_python(message)
    if not isinstance(changes, dict):
        raise InputError("send targets as a dictionary, such as pmt.to_pmt({'mse': 0.1})")
    return changes
