"""Runs the controller in a thread of its own, so that it plans while a frame is being sent."""

import threading
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from ... import _link
from ...blocks.messages import Pmt
from ...blocks.scheduler import read_targets
from ..intake import Intake
from .advice import Advice
from .controller import Controller, Decision
from .forecast import Horizon
from .summary import summary
from .user import Report

FOR_EVER = 2**63  # frames
_STATS = pmt.intern("stats")


class Planner(gr.basic_block):
    """Answers each "due" of the frame source. It also has the station's "targets" and "stats"."""

    def __init__(self, controller: Controller, source: _link.frame_source, intake: Intake) -> None:
        super().__init__("link_planner", in_sig=None, out_sig=None)
        self.controller, self._source, self._intake = controller, source, intake
        self._log = gr.logger("base_station")
        self._advice = Advice(self._log.warn, source.count()["frames"])
        self._lock = threading.Lock()  # of the next policy
        self._policy = controller.policy
        self._counts = {"plans": 0, "plans_kept": 0, "plans_failed": 0, "targets_refused": 0}
        self._paces = [(0, 1), (0, 1)]  # the lag and the span of the last two plans
        self._first_frame = 0  # of the last
        self._broken = False
        self.message_port_register_out(_STATS)
        for port, handler in (("due", self.on_due), ("targets", self.on_targets)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)
        source.set_plan(controller.decision.order, FOR_EVER)

    def statistics(self) -> dict[str, Any]:
        counts = self._source.count() | self._intake.statistics() | self._counts
        return counts | summary(self.controller.decision, self.controller.users)

    def retarget(self, changes: Callable[[], dict[str, Any]]) -> bool:
        with self._lock:
            try:
                self._policy = self._policy.changed(**changes())
            except Exception as error:  # anything that escapes a handler ends its thread for good
                self._counts["targets_refused"] += 1
                self._log.error(f"keeping the last targets: {error}")
                return False
        self._source.ask_for_plan()
        return True

    def on_targets(self, message: Pmt) -> None:
        self.retarget(lambda: read_targets(message))

    def on_due(self, _: Pmt) -> None:
        before = self.controller.decision
        try:
            now = self._plan()
        except Exception as error:
            self.controller.decision = before
            self._counts["plans_failed"] += 1
            if not self._broken:
                self._log.error(f"keeping the last plan: {type(error).__name__}: {error}")
            self._broken = True
            self._source.set_plan(None, FOR_EVER)
            return
        self._broken = False
        if not pmt.is_null(self.message_subscribers(_STATS)) and _rates(now) != _rates(before):
            self.message_port_pub(_STATS, pmt.to_pmt(self.statistics()))

    def _plan(self) -> Decision:
        controller, before = self.controller, self.controller.decision
        frame, present, reports = self._source.take()
        controller.policy = self._policy
        for report in map(Report._make, reports):
            controller.learn(report)
        self._read_queues()
        # The lesser of two, so that one slow plan changes nothing.
        now = controller.decide(Horizon(frame, *min(self._paces)), present)

        self._counts["plans"] += 1
        self._counts["plans_kept"] += now.design is before.design
        self._counts["plans_failed"] += bool(now.design.failure)
        self._advice.on_decision(now, before)
        self._advice.on_counts(self._source.count(), controller.users)
        lasts = 0 if controller.policy.follows_queues else now.forecast.lasts
        last_frame = frame + int(min(lasts, FOR_EVER))
        first = self._source.set_plan(None if now.order is before.order else now.order, last_frame)
        lag = first - frame
        self._paces = [self._paces[1], (lag, min(first - self._first_frame, lag + 1))]
        self._first_frame = first
        return now

    def _read_queues(self) -> None:
        if self.controller.policy.follows_queues:
            for user, size in zip(
                self.controller.users, self._intake.outbox.backlog(), strict=True
            ):
                user.waiting = size
        elif self.controller.policy.loss is not None:
            counts = self._intake.statistics()
            each = zip(
                self.controller.users, counts["bytes_sent"], counts["packets_sent"], strict=True
            )
            for user, size, packets in each:
                user.packet_bits = 8 * size / max(packets, 1)


def _rates(decision: Decision) -> object:
    plan, planned_for, *_ = decision.design.fit
    standings = [(grant.standing, grant.limited_by, grant.code_rate) for grant in decision.grants]
    return standings, planned_for.users, plan and plan.bits.tolist()
