"""The channels of the users present, as they are expected to be when a plan is on the air."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _link
from ...arrays import Complex, Integer, Real
from ..settings import LinkSettings, layout
from .user import Report, User

STEADY = 3e-4  # a plan lasts until a channel has moved by this share of its power


class Horizon(NamedTuple):
    """A plan that is begun before `frame` will be sent `lag` frames later, for `span` frames."""

    frame: int
    lag: int = 0
    span: int = 1


class Forecast(NamedTuple):
    """Each channel is over its user's own noise."""

    frame: int
    users: list[int]
    H: Complex  # (N, users, N_R, N_T)
    gains: Real  # mean squared coefficients
    error: Real  # as `allocate`'s csi_error
    lasts: float  # frames, before any of these channels has moved enough to matter

    def of(self, indices: Sequence[int] | Integer) -> "Forecast":
        """For some of its users, in their order."""
        if len(indices) == len(self.users):
            return self
        chosen = np.asarray(indices, int)
        return self._replace(
            users=[self.users[index] for index in indices],
            H=self.H[:, chosen],
            gains=self.gains[chosen],
            error=self.error[chosen],
        )


class Forecaster:
    """Without `predict`, a channel is taken to be as it was last reported."""

    def __init__(self, settings: LinkSettings, predict: bool) -> None:
        self._shape, self._predicts = settings.shape, predict
        self._predictor = _link.ChannelPredictor(layout(settings))

    def add(self, user: User, report: Report) -> None:
        if not self._predicts:
            user.noise_power, user.distortion = report.noise_power, report.distortion
            self._predictor.add(report.user, report.frame, report.channel, True)
        elif not user.doubts(report):
            self._predictor.add(report.user, report.frame, report.channel, user.hear(report))

    def forecast(
        self, horizon: Horizon, users: dict[int, User], csi_error: Real, most_gain: float
    ) -> Forecast:
        """For the middle of the horizon, with the error of its ends. `csi_error` has a value for
        every user of the link, which is added to what is measured."""
        n_subcarriers, _, n_rx, n_tx = self._shape
        present, reach = list(users), horizon.span // 2
        H, gains, error, drift = self._predictor.predict(
            present,
            horizon.frame + horizon.lag + reach,
            [user.noise_power for user in users.values()],
            most_gain,
        )
        # Distortion grows with all the power that is sent, just as a channel's error does.
        known = csi_error[present] + [user.distortion for user in users.values()]
        return Forecast(
            horizon.frame,
            present,
            H.reshape(n_subcarriers, len(present), n_rx, n_tx),
            gains,
            np.minimum(known + error + drift * reach**2 if self._predicts else known, 1),
            (STEADY / (max(drift.tolist(), default=0) + 1e-30)) ** 0.5,
        )
