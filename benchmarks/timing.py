"""Times rivals in turns, so that a change in the machine's load falls on all alike."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

Job = Callable[[], object]

ROUNDS = 25
ROUND_SECONDS = 0.02


@dataclass(frozen=True)
class Comparison:
    work: str
    peer: str
    ours_seconds: float
    peer_seconds: float
    target: float

    @property
    def speedup(self) -> float:
        return self.peer_seconds / self.ours_seconds


def race(jobs: Sequence[Job], rounds: int = ROUNDS) -> list[float]:
    """The median seconds per call of each job, after a call that is not counted."""
    repeats = [max(1, int(ROUND_SECONDS / min(_time(job, 1), _time(job, 1)))) for job in jobs]
    laps = [
        [_time(job, count) for job, count in zip(jobs, repeats, strict=True)] for _ in range(rounds)
    ]
    return [statistics.median(column) for column in zip(*laps, strict=True)]


def compare(
    work: str, ours: Job, peer: str, variants: Sequence[Job], target: float, rounds: int = ROUNDS
) -> Comparison:
    """Ours against whichever variant of the peer proves fastest."""
    ours_seconds, *peer_seconds = race([ours, *variants], rounds)
    return Comparison(work, peer, ours_seconds, min(peer_seconds), target)


def _time(job: Job, repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        job()
    return (time.perf_counter() - start) / repeats
