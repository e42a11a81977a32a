"""Rates that follow the queues: each frame carries what waits, at the least power."""

import numpy as np

from ... import planning
from ...arrays import Real
from ...planning import SchemeLike
from ..settings import LinkSettings
from .forecast import Forecast
from .rates import Fit
from .user import Grant, Limit, Standing, User

FRAMING = 1.006  # the queue's own 6 bytes in each code block of about 1000
LEAST_BYTES = 17  # in a frame, for a code block to carry anything beside its framing

_CAUSES = {
    "": Limit.LOAD,
    "power": Limit.POWER,
    "error": Limit.ERROR,
    "band": Limit.NONE,
    "channel": Limit.POWER,
}


class QueuedRates:
    def __init__(self, scheme: SchemeLike, settings: LinkSettings) -> None:
        self._scheme, self._settings = scheme, settings

    def mse(self, users: list[User]) -> Real:
        return np.array([user.grant.mse for user in users])

    def is_content(self, forecast: Forecast, users: list[User], limit: float) -> bool:
        return False

    def fit(self, forecast: Forecast, users: list[User], limit: float, last: Fit) -> Fit:
        present, symbols = [users[number] for number in forecast.users], self._settings.data_symbols
        if not any(user.waiting for user in present):
            idle = dict.fromkeys(forecast.users, Grant(Standing.SERVED, Limit.LOAD))
            return Fit(None, forecast.of([]), idle, last.start)
        sizes = [user.waiting and FRAMING * user.waiting + LEAST_BYTES for user in present]
        chosen = planning.choose_rates(
            forecast.H,
            self._scheme,
            8 / symbols * np.array(sizes),
            limit,
            csi_error=forecast.error,
            resource_block=self._settings.resource_block,
            margin=[user.loop.correction for user in present],
            symbols=symbols,
            start=last.start,
        )
        each = zip(
            forecast.users,
            chosen.limited_by,
            chosen.power.tolist(),
            chosen.code_rate.tolist(),
            chosen.mse.tolist(),
            strict=True,
        )
        grants = {
            number: Grant(
                Standing.SHED if cause and not rate else Standing.SERVED,
                _CAUSES[cause],
                power,
                code_rate=rate,
                mse=mse,
            )
            for number, cause, power, rate, mse in each
        }
        if not chosen.code_rate.any():
            return Fit(None, forecast.of([]), grants, chosen)
        return Fit(chosen.plan, forecast, grants, chosen)
