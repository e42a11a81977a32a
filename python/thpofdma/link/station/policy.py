"""A base station's targets, checked, as the controller uses them."""

from typing import Any

from ...errors import InputError
from ...planning import check_request, scheme_name
from ..settings import LinkSettings
from . import loss_law
from .fixed_rates import FixedRates
from .ladder import Rung
from .levels import Levels
from .rates import Rates
from .user import User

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
        self.adapts = bool(adapt) and settings.version > 1
        self.scheme = scheme_name(self._given["scheme"])
        self.levels = Levels(settings, self._given["backoff_db"])
        self.loss: float | None = self._given["packet_loss"]
        self._check_loss()
        self.rates = self._fixed_rates()

    def changed(self, **changes: Any) -> "Policy":
        return Policy(self.settings, self.adapts, **self._given | changes)

    def _fixed_rates(self) -> Rates:
        settings, given = self.settings, self._given
        asked = {name: given[name] for name in RATE_TARGETS if given[name] is not None}
        targets = check_request(
            settings.shape, given["scheme"], csi_error=given["csi_error"], **asked
        )
        self.csi_error = targets.csi_error
        self._check_scheme(targets.streams)
        code_rates = [0.5 if settings.coded else 1.0] * settings.n_users
        goal = None if self.loss is None else self._by_law
        return FixedRates(given["scheme"], targets, code_rates, goal, self.adapts, 1)

    def _by_law(self, user: User, code_rate: float, rung: Rung) -> float:
        assert self.loss is not None
        qam_bits = user.qam_bits or rung.qam.bit_length() - 1
        return loss_law.mse_for(self.loss, self.settings.coded, user.packet_bits, qam_bits)

    def _check_scheme(self, streams: int) -> None:
        settings = self.settings
        if self.scheme == "thp-tx" and streams < settings.n_rx:
            raise InputError(
                "a terminal cannot learn from pilots which antennas thp-tx wants it to ignore; "
                f"give each user {settings.n_rx} streams, or choose thp-lin"
            )
        if self.scheme == "thp-loaded" and settings.version == 1:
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
