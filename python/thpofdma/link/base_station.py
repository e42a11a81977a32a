"""The base station: packets and channel reports in, one sample stream out for each antenna."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _blocks, _link
from .composite import Composite
from .levels import user_powers
from .scheduler import Scheduler
from .settings import LinkSettings, layout, native, whole_number


class base_station(Composite):
    """Sends frames without end, to the users that it has fresh reports from.

    Messages in: "user0", "user1" and so on take packets of 1 to 16384 bytes as PDUs, and
    "reports" takes the terminals' reports. Message out: "stats" is `statistics()`, whenever the
    served or the shed users change. Each frame's first sample has the tag "packet_len".

    Args:
        settings: The same as the terminals'.
        scheme, mse, qam, streams, subcarriers: As for `allocate`.
        backoff_db: The power limit: the highest mean level of the antennas, below full scale.
            When the targets would exceed it, the costliest users are shed.
        max_report_age: Frames after which a user that has not reported is dropped.
        queue_len: Packets that may wait for each user. More are dropped and counted.
    """

    def __init__(
        self,
        settings: LinkSettings,
        scheme: str = "thp-lin",
        mse: ArrayLike = 0.25,
        qam: ArrayLike = 16,
        streams: int | None = None,
        subcarriers: ArrayLike | None = None,
        backoff_db: float = 15.0,
        max_report_age: int = 50,
        queue_len: int = 256,
    ) -> None:
        agreed = native(settings)
        n_subcarriers, n_users, _, n_tx = settings.shape
        super().__init__("base_station", 0, n_tx)
        self._scheduler = Scheduler(settings, backoff_db, scheme, mse, qam, streams, subcarriers)
        self._decision = self._scheduler.idle()
        self._plans = 0
        self._log = gr.logger("base_station")

        carriers = layout(settings).carriers
        queue_len = whole_number("queue_len", queue_len)
        max_report_age = whole_number("max_report_age", max_report_age)
        self._collector = _link.report_collector(agreed, max_report_age)
        self._source = _link.frame_source(agreed, self._decision.message, queue_len)
        self._builder = _link.frame_builder(agreed)
        self._clipper = _link.clipper(n_tx)
        precoder = _blocks.thp_precoder(n_subcarriers, n_tx)
        modulator = _blocks.ofdm_modulator(
            len(carriers), n_tx, settings.cp_len, settings.fft_len, carriers
        )
        # All that waits in a buffer was precoded for an older channel.
        precoder.set_min_output_buffer(0, self._source.min_output_buffer(0))
        self.connect(self._source, precoder, self._builder, modulator)
        for antenna in range(n_tx):
            modulator.set_min_output_buffer(antenna, 8 * max(settings.fft_len, 1024))
            self.connect((modulator, antenna), (self._clipper, antenna), (self, antenna))

        ports = {f"user{user}": f"user{user}" for user in range(n_users)}
        if n_users == 1:
            ports["user"] = "user0"  # Companion does not number a lone port
        for outside, inside in ports.items():
            self._wire(self, outside, self._source, inside)
        self._close_loop()

    def statistics(self) -> dict[str, Any]:
        """Counters and the present plan; docs/link.md lists the keys. Safe while running."""
        decision, levels = self._decision, self._scheduler.levels
        per_carrier = user_powers(decision.plan).sum() / levels.settings.n_subcarriers
        return {
            **self._source.count(),
            **self._collector.count(),
            "plans": self._plans,
            "served": decision.served,
            "shed": sorted(decision.shed),
            "data_dbfs": levels.dbfs(per_carrier),
            "clipped": self._clipper.clipped(),
        }

    def _close_loop(self) -> None:
        self._planner = _Planner(self._replan)
        self._wire(self, "reports", self._collector, "reports")
        self._wire(self._source, "frame", self._collector, "frame")
        self._wire(self._collector, "changed", self._planner, "changed")
        self._wire(self._planner, "stats", self, "stats")

    def _replan(self) -> dict[str, Any] | None:
        """Plans on the fresh reports. Returns the statistics if that changed who is served."""
        before, decision = self._decision, self._scheduler.decide(*self._collector.take())
        self._source.set_plan(decision.message)
        self._decision = decision
        self._plans += 1
        if (decision.served, decision.shed) == (before.served, before.shed):
            return None
        for user in sorted(decision.shed.keys() - before.shed.keys()):
            self._log.warn(f"shedding user {user}: {decision.shed[user]}")
        return self.statistics()


class _Planner(gr.basic_block):
    """Lends planning a thread of its own, so that it never holds up the samples."""

    def __init__(self, replan: Callable[[], dict[str, Any] | None]) -> None:
        super().__init__("link_planner", in_sig=None, out_sig=None)
        self._replan = replan
        self.message_port_register_in(pmt.intern("changed"))
        self.message_port_register_out(pmt.intern("stats"))
        self.set_msg_handler(pmt.intern("changed"), self.on_change)

    def on_change(self, _: Any) -> None:
        try:
            statistics = self._replan()
        except Exception as error:  # anything that escapes a handler ends this thread for good
            gr.logger("base_station").error(f"keeping the last plan: {error!r}")
            return
        if statistics is not None:
            self.message_port_pub(pmt.intern("stats"), pmt.to_pmt(statistics))
