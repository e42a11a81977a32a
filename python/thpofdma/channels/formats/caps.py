"""The caps on the time and memory of a process that reads one file."""

import math
import resource
import signal
import time
from contextlib import suppress
from pathlib import Path

SECONDS = 10  # of processor time
SPARE_BYTES = 2**29

_BYTES_PER_SECOND = 2**22  # slow, for files of many small cells
_COPIES = 6  # packed, unpacked, widened to complex128, reordered and sent
_PATIENCE = 6  # time on the clock over processor time, for a slow disk or a busy machine

_imposed: tuple[float, int] | None = None
_ceilings: dict[int, int] = {}


def impose(seconds: float) -> None:
    """Caps this process for the rest of its life."""
    global _imposed
    for kind in (resource.RLIMIT_CORE, resource.RLIMIT_CPU, resource.RLIMIT_AS):
        _ceilings[kind] = resource.getrlimit(kind)[0]
    _limit(resource.RLIMIT_CORE, 0)
    for number in (signal.SIGALRM, signal.SIGXCPU):
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    _imposed = time.process_time() + seconds, 0
    allow(0)


def allow(n_bytes: int) -> None:
    """Widens the caps, if there are any, for reading data whose size has been checked."""
    global _imposed
    if _imposed is None:
        return
    seconds = _imposed[0] + n_bytes / _BYTES_PER_SECOND
    memory = _imposed[1]
    with suppress(FileNotFoundError):  # not Linux
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        memory = max(memory, in_use + SPARE_BYTES + _COPIES * n_bytes)
        _limit(resource.RLIMIT_AS, memory)
    _limit(resource.RLIMIT_CPU, math.ceil(seconds))
    signal.alarm(math.ceil(_PATIENCE * seconds))
    _imposed = seconds, memory


def _limit(kind: int, value: int) -> None:
    if _ceilings[kind] != resource.RLIM_INFINITY:
        value = min(value, _ceilings[kind])
    resource.setrlimit(kind, (value, resource.getrlimit(kind)[1]))
