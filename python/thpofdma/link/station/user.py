"""All that the base station knows of one user, and what it last gave it.

            a report                    no rate can be found
    ABSENT ----------> SERVED or SHED:  SERVED ------------> SHED
       ^                    |                  <------------
       '--------------------'                   one is found
        no fresh report

Every frame tries again for a shed user. One that leaves is forgotten, but for its gain.
"""

import enum
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from ...arrays import Complex
from .outer_loop import OuterLoop

SLIGHT_DISTORTION = 1e-3
NOISE_SCATTER = 0.12  # reports of the noise that agree this well are averaged


class Report(NamedTuple):
    """docs/link-formats.md says what these mean. Frames are on the station's clock."""

    user: int
    frame: int
    channel: Complex
    noise_power: float
    distortion: float = 0.0
    mse: float = 0.0
    mse_frame: int = 0
    mse_planned: float = 0.0  # in that frame; the station adds this
    arrived: int = 0  # this and the next are totals: of code blocks if each has a CRC, or packets
    lost: int = 0


class Standing(enum.Enum):
    ABSENT = enum.auto()
    SERVED = enum.auto()
    SHED = enum.auto()


class Limit(enum.StrEnum):
    """Why a user is below its full rate."""

    NONE = ""
    ABSENT = "absent"
    HEADER = "header"
    POWER = "power"
    ERROR = "channel error"
    RANK = "rank"
    SCHEME = "scheme"
    LOAD = "load"


class Grant(NamedTuple):
    """What a frame gives one user. Powers and bits are for one OFDM symbol."""

    standing: Standing = Standing.ABSENT
    limited_by: Limit = Limit.ABSENT
    power: float = 0.0
    error_free_power: float = 0.0  # that the same slots would take on a channel known exactly
    code_rate: float = 0.0
    mse: float = 0.0  # if the rates follow the queues
    rung: int = 0  # of its ladder, if its rates are fixed
    held_until: int = 0  # the frame before which it may not step up


@dataclass
class User:
    grant: Grant = field(default_factory=Grant)
    loop: OuterLoop = field(default_factory=OuterLoop)
    waiting: int = 0  # bytes
    packet_bits: float = 0.0  # the mean so far
    qam_bits: float = 0.0  # the mean over its slots, when it last had any
    noise_power: float = 0.0  # in its own units, and 0 while it is absent
    distortion: float = 0.0
    doubted: bool = False  # its last report
    gain: float = math.inf  # over its noise, when it was last present
    last_present: int = 0

    def leave(self) -> "User":
        return User(gain=self.gain, last_present=self.last_present)

    def doubts(self, report: Report) -> bool:
        """An amplifier may distort the loud frames that call absent users. So a lone report that is
        much more distorted than the last is passed over."""
        distorted = report.distortion > 4 * (self.distortion + SLIGHT_DISTORTION)
        self.doubted = distorted and self.noise_power > 0 and not self.doubted
        return self.doubted

    def hear(self, report: Report) -> bool:
        """Takes the report's noise. True if it is so much cleaner that the past would spoil it."""
        noise, last = report.noise_power, self.noise_power
        cleaner = self.distortion > 8 * (report.distortion + SLIGHT_DISTORTION) or last > 8 * noise
        steady = abs(noise - last) < NOISE_SCATTER * last
        self.noise_power = last + (noise - last) / 8 if steady else noise
        self.distortion = report.distortion
        return cleaner or not last
