"""Running statistics of a job's drops, taken in drop order so that they never depend on timing."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from scipy import special

Values = Mapping[str, float]

_CONFIDENCE = 0.95


class Job(Protocol):
    """A picklable experiment, repeated over numbered drops."""

    @property
    def key(self) -> str:
        """Names everything that a drop's values depend on."""

    @property
    def drops(self) -> int:
        """The most drops to run."""

    def measure(self, drop: int) -> Values: ...

    def forecast(self, tally: "Tally") -> int:
        """The drops that it looks like needing. It stops once it has had that many."""


@dataclass
class Moments:
    """Count, sum and spread of a stream of numbers (Welford's update)."""

    count: int = 0
    total: float = 0.0
    _squares: float = 0.0
    largest: float = -math.inf

    @property
    def mean(self) -> float:
        return self.total / max(self.count, 1)

    @property
    def margin(self) -> float | None:
        """Half the width of Student's confidence interval for the mean; one value has none."""
        if self.count < 2:
            return None
        quantile = float(special.stdtrit(self.count - 1, (1 + _CONFIDENCE) / 2))
        return quantile * math.sqrt(max(self._squares, 0) / (self.count - 1) / self.count)

    def add(self, value: float) -> None:
        before = self.mean if self.count else value
        self.count += 1
        self.total += value
        self.largest = max(self.largest, value)
        self._squares += (value - before) * (value - self.mean)


def rate_interval(events: float, trials: float) -> tuple[float, float]:
    """The Clopper-Pearson confidence interval of a probability."""
    tail = (1 - _CONFIDENCE) / 2
    low = special.betaincinv(events, trials - events + 1, tail) if events else 0
    high = special.betaincinv(events + 1, trials - events, 1 - tail) if events < trials else 1
    return float(low), float(high)


def share_interval(shares: Moments, trials: int) -> tuple[float, float] | None:
    """The same for the mean of the drops' shares, where a drop's trials tend to fail together.

    It counts only as many of the trials as the spread between drops is worth (Korn and Graubard,
    1998), and one for each drop if they show none. One drop has no interval.
    """
    if (margin := shares.margin) is None:
        return None
    share, worth = shares.mean, float(shares.count)
    if margin > 0:
        quantile = float(special.ndtri((1 + _CONFIDENCE) / 2))
        worth = min(trials, share * (1 - share) * (quantile / margin) ** 2)
    return rate_interval(share * worth, worth)


class Tally:
    """Takes a job's drops in any order, and counts each once all before it have come."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.counted = 0
        self.moments: defaultdict[str, Moments] = defaultdict(Moments)
        self._early: dict[int, Values] = {}
        self.expected = self._forecast()

    @property
    def finished(self) -> bool:
        return self.counted >= self.expected

    def needs(self, drop: int) -> bool:
        return (
            self.counted <= drop < self.job.drops and drop not in self._early and not self.finished
        )

    def offer(self, drop: int, values: Values) -> None:
        if self.needs(drop):
            self._early[drop] = values
        while self.counted in self._early and not self.finished:
            for name, value in self._early.pop(self.counted).items():
                self.moments[name].add(value)
            self.counted += 1
            self.expected = self._forecast()

    def _forecast(self) -> int:
        return min(self.job.drops, max(self.counted, self.job.forecast(self)))
