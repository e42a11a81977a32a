"""The base station: packets and channel reports in, one sample stream out for each antenna."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _link
from ..planning import SchemeLike
from .composite import Composite
from .intake import Intake
from .settings import LinkSettings, layout, whole_number
from .station.controller import Controller
from .station.planner import Planner
from .station.policy import Policy


class base_station(Composite):
    """Sends frames without end, to the users that it has fresh reports from.

    Messages in: "user0", "user1" and so on take packets of 1 to 16384 bytes as PDUs, "reports"
    takes the terminals' reports, and "targets" a dictionary for `set_targets`. Messages out:
    "stats" is `statistics()`, whenever the served users, the shed users or the rates change, and
    "symbols" is each frame's QAM symbols and plan. Each frame's first sample has the tag
    "packet_len".

    Args:
        settings: The same as the terminals'.
        scheme, mse, qam, streams, subcarriers, bits: As for `allocate`, with its defaults. They
            give the full rates. In version 3 all but `scheme` need `code_rate`, and the default
            MSE is the highest that the code bears.
        backoff_db: The power limit: the highest mean level of the antennas, below full scale.
        max_report_age: Frames after which a user that has not reported is dropped.
        queue_len: Packets that may wait for each user. More are dropped and counted.
        csi_error: As for `allocate`, and added to the error that the base station measures.
        adapt: False opens the loop: no prediction, no margins and no lower rates.
            Version 1 is always open.
        packet_loss: Lets each user's MSE float from `mse` to what just holds this share of loss.
        real_time: The samples never wait for a plan, as a radio needs.
        code_rate: In version 3, from 1/3 to 9/10: one, or one for each user. Without it the rates
            follow the queues.
        resend: In version 3, whether what was lost is sent again.
        byte_streams: In version 3, gives each user a byte input, read as fast as it can be sent.
    """

    _first_frame = 0  # tests start near the wrap of the frame numbers

    def __init__(
        self,
        settings: LinkSettings,
        scheme: SchemeLike = "thp-lin",
        mse: ArrayLike | None = None,
        qam: ArrayLike | None = None,
        streams: int | None = None,
        subcarriers: ArrayLike | None = None,
        backoff_db: float = 15.0,
        max_report_age: int = 50,
        queue_len: int = 256,
        bits: ArrayLike | None = None,
        csi_error: ArrayLike = 0.0,
        adapt: bool = True,
        packet_loss: float | None = None,
        real_time: bool = False,
        code_rate: ArrayLike | None = None,
        resend: bool = True,
        byte_streams: bool = False,
    ) -> None:
        frame = layout(settings)
        super().__init__("base_station", 0, settings.n_tx, settings.n_users if byte_streams else 0)
        policy = Policy(
            settings,
            adapt,
            scheme=scheme,
            mse=mse,
            qam=qam,
            streams=streams,
            subcarriers=subcarriers,
            bits=bits,
            code_rate=code_rate,
            csi_error=csi_error,
            packet_loss=packet_loss,
            backoff_db=backoff_db,
        )
        max_report_age = whole_number("max_report_age", max_report_age)
        intake = Intake(self, settings, queue_len, resend, byte_streams)
        self._source = _link.frame_source(
            frame, intake.outbox, max_report_age, bool(real_time), self._first_frame
        )
        self._planner = Planner(Controller(policy), self._source, intake)

        for antenna in range(settings.n_tx):
            self.connect((self._source, antenna), (self, antenna))
        for port in ("reports", "targets"):
            self._wire(self, port, self._source, port)
        self._wire(self._source, "due", self._planner, "due")
        self._wire(self._source, "new targets", self._planner, "targets")
        self._wire(self._planner, "stats", self, "stats")
        self._wire(self._source, "symbols", self, "symbols")
        intake.end_with(self._source, "due")

    def statistics(self) -> dict[str, Any]:
        """Counters and the present plan; docs/link.md lists the keys. Safe while running."""
        return self._planner.statistics()

    def set_targets(self, **changes: Any) -> bool:
        """Changes any of scheme, mse, qam, streams, subcarriers, bits, code_rate, csi_error,
        packet_loss and backoff_db, from the next plan on. None unsets one. If they are refused, it
        logs why, keeps the last ones and returns False."""
        return self._planner.retarget(lambda: changes)
