"""A base station's targets, checked, as the controller uses them."""

from functools import lru_cache
from typing import Any

from ...errors import InputError
from ...planning import check_request, coding, scheme_name
from ...planning.request import Targets, per_user
from ..settings import LinkSettings, layout
from . import loss_law
from .fixed_rates import FixedRates, Goal
from .ladder import Rung
from .levels import Levels
from .queued_rates import QueuedRates
from .rates import Rates
from .user import User

FIRST_SHARE = 0.9  # of the law's MSE, so that the outer loop comes to the loss from the safe side
RATE_TARGETS = ("mse", "qam", "streams", "subcarriers", "bits")
DEFAULTS: dict[str, Any] = {
    "scheme": "thp-lin",
    **dict.fromkeys(RATE_TARGETS),
    "code_rate": None,
    "csi_error": 0.0,
    "packet_loss": None,
    "backoff_db": 15.0,
}


class Policy:
    """`targets` are any of the arguments of `base_station` that DEFAULTS names."""

    def __init__(self, settings: LinkSettings, adapt: bool = True, **targets: Any) -> None:
        if unknown := targets.keys() - DEFAULTS.keys():
            raise InputError(f"there is no target {unknown}; use {', '.join(DEFAULTS)}")
        self.settings, self._given = settings, DEFAULTS | targets
        self._format = layout(settings)
        self.adapts = bool(adapt) and self._format.closes_loop
        self.scheme = scheme_name(self._given["scheme"])
        self.levels = Levels(settings, self._given["backoff_db"])
        self.loss: float | None = self._given["packet_loss"]
        self._check_loss()
        self.follows_queues = self._format.has_code_rates and self._given["code_rate"] is None
        self.rates = self._queued_rates() if self.follows_queues else self._fixed_rates()

    def changed(self, **changes: Any) -> "Policy":
        return Policy(self.settings, self.adapts, **self._given | changes)

    def _queued_rates(self) -> Rates:
        settings = self.settings
        if needless := [name for name in RATE_TARGETS if self._given[name] is not None]:
            raise InputError(
                f"without code_rate the rates follow the queues, so {' and '.join(needless)} has "
                "no place; leave it out, or fix the rates by giving code_rate, such as 2/3"
            )
        if not self.adapts:
            raise InputError("rates cannot follow the queues with adapt=False; give code_rate")
        self._check_targets(resource_block=1)
        self.loss = self.loss or coding.LOSS
        return QueuedRates(self._given["scheme"], settings)

    def _fixed_rates(self) -> Rates:
        settings, given = self.settings, self._given
        asked = {name: given[name] for name in RATE_TARGETS if given[name] is not None}
        targets = self._check_targets(resource_block=settings.resource_block, **asked)
        mse, sizes, loss = targets.mse.tolist(), targets.qam.tolist(), self.loss
        steps = self._code_steps()

        def as_given(number: int, user: User, rung: Rung) -> float:
            return float(mse[number])

        def by_law(number: int, user: User, rung: Rung) -> float:
            assert loss is not None
            qam_bits = user.qam_bits or rung.qam.bit_length() - 1
            return FIRST_SHARE * loss_law.mse_for(loss, settings.coded, user.packet_bits, qam_bits)

        def by_code(number: int, user: User, rung: Rung) -> float:
            size = 4 ** int(user.qam_bits // 2) if targets.bits is not None else rung.qam
            return _threshold(max(size, 4), steps[number], rung.bits * settings.data_symbols)

        def as_near_the_threshold(number: int, user: User, rung: Rung) -> float:
            """A folded smaller QAM needs a lower MSE."""
            share = _threshold(rung.qam, steps[number]) / _threshold(sizes[number], steps[number])
            return float(mse[number] * min(share, 1))

        goal: Goal = as_given if loss is None else by_law
        if self._format.has_code_rates and loss is None and "mse" in asked:
            goal = as_near_the_threshold
        elif self._format.has_code_rates:
            goal, self.loss = by_code, loss or coding.LOSS
        rates = [step / coding.RATE_UNIT for step in steps]
        return FixedRates(given["scheme"], targets, rates, goal, self.adapts)

    def _check_targets(self, **asked: Any) -> Targets:
        given = self._given
        targets = check_request(
            self.settings.shape, given["scheme"], csi_error=given["csi_error"], **asked
        )
        self.csi_error = targets.csi_error
        self._check_scheme(targets.streams)
        return targets

    def _code_steps(self) -> list[int]:
        """Each user's code rate, in the header's steps."""
        given, settings = self._given["code_rate"], self.settings
        if not self._format.has_code_rates:
            if given is not None:
                raise InputError(
                    f"version {settings.version} of the link has one code rate; "
                    "leave code_rate out, or give LinkSettings version=3"
                )
            return [coding.RATE_UNIT // (2 if settings.coded else 1)] * settings.n_users
        return list(map(int, coding.rate_steps(per_user("code_rate", given, settings.n_users))))

    def _check_scheme(self, streams: int) -> None:
        settings = self.settings
        if self.scheme == "thp-tx" and streams < settings.n_rx:
            raise InputError(
                "a terminal cannot learn from pilots which antennas thp-tx wants it to ignore; "
                f"give each user {settings.n_rx} streams, or choose thp-lin"
            )
        if self.scheme == "thp-loaded" and self._format.one_qam_a_user:
            raise InputError(
                "the header of version 1 has no room for thp-loaded's QAM sizes; "
                "give LinkSettings version=2 or 3"
            )

    def _check_loss(self) -> None:
        if self.loss is None:
            return
        if not self.adapts:
            raise InputError(
                "packet_loss needs the closed loop; give LinkSettings version=2 or 3, "
                "and leave adapt on"
            )
        if not (isinstance(self.loss, float) and 1e-6 <= self.loss <= 0.5):
            raise InputError(
                f"packet_loss is {self.loss!r}; give a share from 1e-6 to 0.5, such as 0.01"
            )


@lru_cache(maxsize=4096)
def _threshold(qam: int, steps: int, coded_bits: int = coding.LONG) -> float:
    """The MSE that the code bears on any slots, which is on folded ones."""
    return float(coding.threshold_mse(qam, steps, 1, coded_bits))
