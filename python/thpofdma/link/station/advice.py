"""What the base station logs: each mistake once, with its remedy, and each outage as it begins."""

import math
from collections.abc import Callable
from typing import Any

from .controller import Decision
from .summary import excess_gain_db
from .user import Limit, Standing, User

PATIENCE_FRAMES = 300  # by when absent users have been called 18 dB above the usual level
EXCESS_WORTH_TELLING_DB = 3.0

WHY_SHED = {
    Limit.HEADER: "it could not read the header within the power limit; lower backoff_db",
    Limit.POWER: "its least rate does not fit the power limit; lower backoff_db",
    Limit.ERROR: "its channel is too fast or too distorted for any power to meet its target",
    Limit.RANK: "no plan meets its target; if its channel has low rank, ",
}


class Advice:
    def __init__(self, warn: Callable[[str], None], first_frame: int = 0) -> None:
        self._warn, self._patience = warn, first_frame + PATIENCE_FRAMES
        self._told: set[str] = set()
        self._excess_told_db = 0.0

    def on_counts(self, counts: dict[str, Any], users: list[User]) -> None:
        if counts["plans_late"] and "late" not in self._told:
            self._told.add("late")
            self._warn(
                "a plan was late, so a frame was sent under an older one; if plans_late keeps "
                "growing, use longer frames, a larger resource_block or a lower sample rate"
            )
        if counts["frames"] < self._patience or "unheard" in self._told:
            return
        unheard = [number for number, user in enumerate(users) if user.gain == math.inf]
        if len(unheard) < len(users):
            if unheard:
                self._warn(
                    f"never heard user {', '.join(map(str, unheard))}; check each such terminal's "
                    "`user`, its `reports` wire and its signal level, or lower n_users"
                )
        elif counts["reports_late"]:
            self._warn("every report has come too late; raise max_report_age")
        elif not counts["reports_malformed"]:
            self._warn(
                f"no report has come in {PATIENCE_FRAMES} frames; connect each terminal's "
                "`reports` to the station's, and check that they have its signal and LinkSettings"
            )
        self._told.add("unheard")

    def on_decision(self, now: Decision, before: Decision) -> None:
        if now.design.failure and not before.design.failure:
            self._warn(
                f"serving nobody while the scheme fails, and packets wait: {now.design.failure}"
            )
        for number, (grant, last) in enumerate(zip(now.grants, before.grants, strict=True)):
            if grant.standing is Standing.SHED is not last.standing and not now.design.failure:
                self._warn(
                    f"shedding user {number}: {_why(grant.limited_by, now.design.policy.scheme)}"
                )
        if (excess := excess_gain_db(now.design)) > self._excess_told_db + EXCESS_WORTH_TELLING_DB:
            self._excess_told_db = excess
            self._warn(
                "the targets need a level so low that the radio's own leakage would drown it, so "
                f"more is sent; lower the transmit gain by {math.ceil(excess)} dB "
                "or more, or add that much attenuation"
            )


def _why(cause: Limit, scheme: str) -> str:
    if cause is not Limit.RANK:
        return WHY_SHED[cause]
    by_stream = scheme in ("thp-eigen", "thp-loaded")
    return WHY_SHED[cause] + ("give it fewer subcarriers" if by_stream else "try thp-eigen")
