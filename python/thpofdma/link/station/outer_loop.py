"""The outer loop: corrects the planner's model by the MSE and the losses that terminals report.

A plan asks for the MSE

    asked = goal / (mean(measured / planned) * exp(STEP * sum(lost - aim * sent)))

The mean is over recent frames, and is the margin. Each frame is compared with its own plan, so the
reports' delay cannot make it ring. The sum is outer-loop link adaptation (Sampath, Kumar and
Holtzman, "On setting reverse link target SIR in a CDMA system", VTC 1997): it rests only where
the share that is lost equals the aim. Without an aim it is left out.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .user import Report

WEIGHT = 0.15  # of the newest frame in the mean
MAX_MARGIN = 16.0
STALE_FRAMES = 6  # after which a user that is sent nothing counts as if its plans came true

STEP = 0.008
MOST_LOST = 8  # that count in one report, so that an outage does not undo what was learnt
BACKOFF_RANGE = -0.15, 1.0
AIM = 0.75  # of the loss that is to be held, so that chance seldom takes it over


@dataclass
class OuterLoop:
    margin: float = 1.0
    backoff: float = 0.0  # STEP times the sum
    last: "Report | None" = None

    def add(self, report: "Report", loss: float | None) -> None:
        last, self.last = self.last or report, report
        if report.frame - report.mse_frame > STALE_FRAMES:
            self._average(1)
            self.backoff -= WEIGHT * max(self.backoff, 0)
        elif (
            report.mse
            and report.mse_planned
            and (last is report or last.mse_frame != report.mse_frame)
        ):
            self._average(min(report.mse / report.mse_planned, 3 * self.margin))
        arrived, lost = report.arrived - last.arrived, report.lost - last.lost
        if loss is not None and arrived >= 0:  # or else the terminal's totals have begun anew
            excess = min(lost - AIM * loss * (arrived + lost), MOST_LOST)
            self.backoff = min(
                max(self.backoff + STEP * excess, BACKOFF_RANGE[0]), BACKOFF_RANGE[1]
            )

    @property
    def correction(self) -> float:
        """The goal over the MSE that is asked for."""
        return self.margin * math.exp(self.backoff)

    def _average(self, ratio: float) -> None:
        self.margin = min(max(self.margin + WEIGHT * (ratio - self.margin), 1), MAX_MARGIN)
