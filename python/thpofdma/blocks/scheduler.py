"""The allocation scheduler: channel state in, plans out."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from ..arrays import Complex
from ..errors import InputError
from ..limits import AXES, check_shape
from ..planning import Plan, SchemeLike, allocate, check_request
from ..planning.own_scheme import is_own
from ..planning.survey import as_channel
from .messages import Pmt, channel_from_pmt, plan_to_pmt

_CHANNEL, _TARGETS, _APPLIED, _PLAN = map(pmt.intern, ("channel", "targets", "applied", "plan"))

_CHANNELS_KEPT = 16  # of those waiting to be planned, and of those waiting for their symbol


class _Period(NamedTuple):
    """The time from one channel's first symbol to the next channel's."""

    symbol: int | None  # None is at once
    channel: Complex
    plan: Plan


class allocation_scheduler(gr.basic_block):
    """Runs `allocate` whenever the channel or the targets change, and publishes the plan.

    Message inputs:
        channel: a PDU from `channel_to_pmt`. When several wait, only the newest is planned,
            but one that names its first symbol neither skips another nor is skipped.
        targets: a dictionary of any arguments of `set_targets`. Its scheme must be built in.
        applied: connect the mapper's port of that name, so that a finite flowgraph ends, and
            so that channels whose time has passed are not planned again.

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
        scheme: SchemeLike = "thp-lin",
        mse: ArrayLike = 0.25,
        noise_power: ArrayLike = 1.0,
        qam: ArrayLike = 16,
        streams: int | None = None,
        subcarriers: ArrayLike | None = None,
        bits: ArrayLike | None = None,
        csi_error: ArrayLike = 0.0,
        resource_block: int = 1,
    ) -> None:
        super().__init__(name="allocation_scheduler", in_sig=None, out_sig=None)
        check_shape(shape)
        self._shape = tuple(shape)
        self._lock = threading.Lock()  # setters come from other threads than messages do
        self._log = gr.logger(self.alias())
        self._periods: list[_Period] = []  # the one in force, and those to come
        self._rejected = 0
        self._waiting: deque[Complex] = deque(maxlen=_CHANNELS_KEPT)
        self._targets: dict[str, Any] = {
            "scheme": scheme,
            "mse": mse,
            "noise_power": noise_power,
            "qam": qam,
            "streams": streams,
            "subcarriers": subcarriers,
            "bits": bits,
            "csi_error": csi_error,
            "resource_block": resource_block,
        }
        if channel is None:
            check_request(self._shape, **self._targets)
        else:
            first = self._fitting(channel)
            self._periods.append(_Period(None, first, allocate(first, **self._targets)))

        self.message_port_register_out(_PLAN)
        for port in (_CHANNEL, _TARGETS, _APPLIED):
            self.message_port_register_in(port)
        self.set_msg_handler(_CHANNEL, self._on_channel)
        self.set_msg_handler(_TARGETS, self._on_targets)
        self.set_msg_handler(_APPLIED, self._on_applied)

    def plan(self) -> Plan | None:
        """The last good plan."""
        periods = self._periods
        return periods[-1].plan if periods else None

    def rejected(self) -> int:
        """How many channels and changes of target have been refused."""
        return self._rejected

    def set_targets(self, **changes: Any) -> bool:
        """Changes any of `allocate`'s arguments after H, and replans. False if refused."""
        return self._guarded("targets", lambda: self._retarget(changes))

    def set_channel(self, H: ArrayLike) -> bool:
        """Plans for a new channel. False if refused."""
        return self._guarded("channel state", lambda: self._add(self._fitting(H)))

    def start(self) -> bool:
        with self._lock:
            self._publish(self._periods)
        return True

    def _on_channel(self, message: Pmt) -> None:
        read: list[tuple[Complex, int | None]] = []
        self._guarded("channel state", lambda: read.append(channel_from_pmt(message, self._shape)))
        for channel, symbol in read:
            if symbol is None:
                self._waiting.append(channel)
            else:
                self._add_newest_waiting()
                self._guarded("channel state", partial(self._add, channel, symbol))
        if self.nmsgs(_CHANNEL) == 0:
            self._add_newest_waiting()

    def _add_newest_waiting(self) -> None:
        while self._waiting:
            if self._guarded("channel state", partial(self._add, self._waiting.pop())):
                self._waiting.clear()

    def _on_targets(self, message: Pmt) -> None:
        self._guarded("targets", lambda: self._retarget(read_targets(message)))

    def _on_applied(self, message: Pmt) -> None:
        now = pmt.to_uint64(message) if pmt.is_uint64(message) else 0
        with self._lock:
            while len(self._periods) > 1 and (self._periods[1].symbol or 0) <= now:
                self._periods = self._periods[1:]

    def _guarded(self, what: str, action: Callable[[], None]) -> bool:
        with self._lock:
            try:
                action()
            except Exception as error:  # anything that escapes a handler hangs the flowgraph
                self._rejected += 1
                self._log.error(f"keeping the last plan; refused {what}: {error}")
                return False
            return True

    def _add(self, channel: Complex, symbol: int | None = None) -> None:
        """As in the mapper, a plan replaces any that would start with it or later."""
        period = _Period(symbol, channel, allocate(channel, **self._targets))
        self._publish([period])
        if not self._periods:  # the mapper starts its first plan at once
            period = period._replace(symbol=None)
        earlier = [each for each in self._periods if (each.symbol or 0) < (symbol or 0)]
        self._periods = [*earlier, period][-_CHANNELS_KEPT:]

    def _retarget(self, changes: dict[str, Any]) -> None:
        targets = self._targets | changes
        if unknown := targets.keys() - self._targets.keys():
            raise InputError(f"there is no target {unknown}; use {', '.join(self._targets)}")
        if not self._periods:
            check_request(self._shape, **targets)
        periods = [each._replace(plan=allocate(each.channel, **targets)) for each in self._periods]
        self._periods, self._targets = periods, targets
        self._publish(periods)

    def _publish(self, periods: list[_Period]) -> None:
        for message in [plan_to_pmt(period.plan, period.symbol) for period in periods]:
            self.message_port_pub(_PLAN, message)

    def _fitting(self, H: ArrayLike) -> Complex:
        channel = as_channel(H)
        if channel.shape != self._shape:
            raise InputError(f"the channel needs shape {self._shape} {AXES}, not {channel.shape}")
        return channel.copy()


def read_targets(message: Pmt) -> dict[str, Any]:
    """A dictionary, or the single (name . value) pair that Companion's widgets send."""
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        changes = {pmt.symbol_to_string(pmt.car(message)): pmt.to_python(pmt.cdr(message))}
    else:
        changes = pmt.to_python(message)
    if not isinstance(changes, dict):
        raise InputError("send targets as a dictionary, such as pmt.to_pmt({'mse': 0.1})")
    if is_own(changes.get("scheme")):
        raise InputError("a message may not name code to import; call set_targets(scheme=...)")
    return changes
