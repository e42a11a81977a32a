"""What the controller asks of a way to choose the users' rates."""

from typing import NamedTuple, Protocol

from ... import planning
from ...arrays import Real
from ...planning import Plan
from .forecast import Forecast
from .user import Grant, User


class Fit(NamedTuple):
    plan: Plan | None
    planned_for: Forecast  # the users of the plan, in its order
    grants: dict[int, Grant]  # for every user that was asked about
    start: planning.Rates | None = None  # for the next search


class Rates(Protocol):
    """`users` is all the link's users, and `limit` is on the data's power in an OFDM symbol."""

    def mse(self, users: list[User]) -> Real:
        """What a plan should ask for each user, after the outer loop."""

    def is_content(self, forecast: Forecast, users: list[User], limit: float) -> bool:
        """Whether it would ask for the rates of the users' grants again."""

    def fit(self, forecast: Forecast, users: list[User], limit: float, last: Fit) -> Fit:
        """Raises only if the scheme itself is at fault."""
