"""Runs jobs' drops on workers, resuming from the journal and holding only a few at a time."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from .journal import Journal, open_journal
from .tally import Job, Tally, Values
from .workers import Workers, cluster_workers, local_workers

_QUEUED_PER_WORKER = 4
_RECOUNT_S = 5.0
_CTRL_C_DELAY_S = 0.2


def run_jobs(
    jobs: Sequence[Job], path: Path, n_workers: int | None = None, cluster: str | None = None
) -> dict[str, Tally]:
    """Finish the jobs with the journal at `path`, showing progress on standard error."""
    with open_journal(path) as journal:
        by_key = resume(jobs, journal)
        tallies = list(by_key.values())
        if kept := sum(tally.counted for tally in tallies):
            print(f"resuming from {kept} finished drops in {path}", file=sys.stderr)
        if all(tally.finished for tally in tallies):
            return by_key
        work = {key: tally.job for key, tally in by_key.items()}
        place = (
            local_workers(work, n_workers) if cluster is None else cluster_workers(work, cluster)
        )
        with place as workers, _progress_bar(kept, tallies) as bar:

            def show_progress() -> None:
                bar.total = sum(tally.expected for tally in tallies)
                bar.update(sum(tally.counted for tally in tallies) - bar.n)

            complete(tallies, journal, workers, show_progress)
    return by_key


def _progress_bar(kept: int, tallies: Sequence[Tally]) -> tqdm:
    """In a log file, it writes seldom."""
    return tqdm(
        initial=kept,
        total=sum(tally.expected for tally in tallies),
        unit="drop",
        smoothing=0,
        miniters=1,
        mininterval=0.2 if sys.stderr.isatty() else 10,
    )


def resume(jobs: Sequence[Job], journal: Journal) -> dict[str, Tally]:
    """A tally for each job's key, holding the drops that the journal already has."""
    tallies = {job.key: Tally(job) for job in jobs}
    for key, drop, values in journal.replay():
        if key in tallies:
            tallies[key].offer(drop, values)
    return tallies


def complete(
    tallies: Sequence[Tally], journal: Journal, workers: Workers, on_progress: Callable[[], None]
) -> None:
    """Run the missing drops until every tally is finished."""
    running: dict[Future[Values], tuple[Tally, int]] = {}
    capacity, recount_at = 0, 0.0
    while not all(tally.finished for tally in tallies):
        with _ctrl_c_deferred():
            if time.monotonic() >= recount_at:
                capacity = _QUEUED_PER_WORKER * max(workers.count(), 1)
                recount_at = time.monotonic() + _RECOUNT_S
            started = set(running.values())
            for tally, drop in _missing(tallies, lead=2 * capacity):
                if len(running) >= capacity:
                    break
                if (tally, drop) not in started:
                    running[workers.submit(tally.job.key, drop)] = tally, drop

            for future in wait(running, _CTRL_C_DELAY_S, FIRST_COMPLETED).done:
                tally, drop = running.pop(future)
                values = future.result()
                journal.record(tally.job.key, drop, values)
                tally.offer(drop, values)
        on_progress()


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Inside `wait`, KeyboardInterrupt can leave a future locked, and the pool never ends."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    # The first Ctrl-C only restores the usual handler, so a second one acts at once.
    signal.signal(
        signal.SIGINT, lambda number, _: signal.signal(number, signal.default_int_handler)
    )
    try:
        yield
    finally:
        if signal.signal(signal.SIGINT, signal.default_int_handler) is signal.default_int_handler:
            raise KeyboardInterrupt


def _missing(tallies: Sequence[Tally], lead: int) -> Iterator[tuple[Tally, int]]:
    """The drops worth starting, which are at most `lead` ahead of the last one counted.

    That bounds the memory behind a slow drop.
    """
    for tally in tallies:
        for drop in range(tally.counted, min(tally.counted + lead, tally.expected)):
            if tally.needs(drop):
                yield tally, drop
