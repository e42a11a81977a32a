"""Where drops run: in processes on this machine, or on a Dask cluster.

Workers get the jobs once, since a job may hold a large channel. A task is only a key and a number.
"""

import functools
import logging
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from ..errors import InputError
from .tally import Job, Values

Jobs = Mapping[str, Job]

_CLUSTER_TIMEOUT_S = 30

_jobs_of_this_process: dict[str, Job] = {}


class WorkersLostError(Exception):
    """The workers, or the way to them, failed during a study."""


@dataclass(frozen=True)
class Workers:
    submit: Callable[[str, int], Future[Values]]  # a job's key and a drop
    count: Callable[[], int]  # a cluster may grow or shrink


@contextmanager
def local_workers(jobs: Jobs, count: int | None = None) -> Iterator[Workers]:
    """One process for each core that we may use, unless told how many."""
    size = count or len(os.sched_getaffinity(0))
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(size, multiprocessing.get_context("spawn"), _start, (jobs,)) as pool:
        try:
            yield Workers(lambda key, drop: pool.submit(_measure_here, key, drop), lambda: size)
        except BrokenProcessPool as error:
            raise WorkersLostError("a worker died, perhaps for lack of memory") from error
        finally:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()  # or Ctrl-C would wait for every queued drop


@contextmanager
def cluster_workers(jobs: Jobs, address: str) -> Iterator[Workers]:
    """The workers of the Dask scheduler at `address`."""
    try:
        from distributed import Client, KilledWorker, comm
    except ImportError as error:
        raise InputError("--cluster needs Dask: install python3-distributed") from error
    try:
        comm.get_address_host_port(address)  # a Client that fails on this hangs the exit
    except (ValueError, NotImplementedError) as error:
        raise InputError(f"--cluster {address}: {error}; give tcp://HOST:PORT") from error
    try:
        client = Client(address, timeout=_CLUSTER_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error

    with client, _quiet_after_failure():
        try:
            client.wait_for_workers(1, timeout=_CLUSTER_TIMEOUT_S)
        except TimeoutError as error:
            raise InputError(f"the scheduler at {address} has no workers: start some") from error
        try:
            shared = client.submit(pickle.loads, pickle.dumps(jobs), pure=False)
            if failure := shared.exception():
                raise failure
            submit = functools.partial(client.get_executor(pure=False).submit, _measure, shared)
            yield Workers(submit, lambda: sum(client.nthreads().values()))
        except ImportError as error:
            raise InputError(
                f"a worker of {address} failed with '{error}': "
                "install the same gr-thpofdma on every worker"
            ) from error
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError | KilledWorker):
                raise
            raise WorkersLostError(f"lost the cluster at {address} ({error!r})") from error


@contextmanager
def _quiet_after_failure() -> Iterator[None]:
    """Dask logs a traceback for each task that closing cuts short, which would bury the cause."""
    try:
        yield
    except BaseException:
        logging.disable()
        raise


def _measure(jobs: Jobs, key: str, drop: int) -> Values:
    _use_one_blas_thread()
    return jobs[key].measure(drop)


def _measure_here(key: str, drop: int) -> Values:
    return _measure(_jobs_of_this_process, key, drop)


@functools.cache
def _use_one_blas_thread() -> None:
    """Drops already fill the cores, and a threaded BLAS may sum in another order."""
    threadpool_limits(1)


def _start(jobs: Jobs) -> None:
    """A local worker leaves Ctrl-C to its parent, and ends with it even if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    _jobs_of_this_process.update(jobs)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
