"""Runs a reader in a child process, because SciPy and libhdf5 can crash or hang on a damaged file.

It is a new interpreter: forking is unsafe beside GNU Radio's and Qt's threads, and
`multiprocessing` would run the caller's script again.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

from ...errors import InputError
from . import caps

_Result = TypeVar("_Result")

# Empty stand-ins for the packages above `channels` find this very copy, and load no GNU Radio.
_START = f"""
import sys
folder, *sys.path[:] = sys.argv[1:]
for name in ("gnuradio", "gnuradio.thpofdma"):
    sys.modules[name] = type(sys)(name)
    sys.modules[name].__path__ = [folder]
from {__name__} import answer
answer()
"""


def run_capped(function: Callable[..., _Result], *arguments: object) -> _Result:
    """`function(*arguments)`, under the caps."""
    folder = Path(__file__).absolute().parents[2]
    try:
        child = subprocess.run(
            [sys.executable, "-c", _START, folder, *map(str, sys.path)],
            input=pickle.dumps((caps.SECONDS, function, arguments)),
            capture_output=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
    except OSError as error:
        raise InputError(
            f"the process that reads it cannot start ({error}); save the array with numpy.save"
        ) from None
    if child.returncode or not child.stdout:
        raise InputError(_why_it_ended(child.returncode))
    result = pickle.loads(child.stdout)
    if isinstance(result, Exception):
        raise result
    return cast(_Result, result)


def answer() -> None:
    """The child's side."""
    with os.fdopen(os.dup(1), "wb") as pipe:
        os.dup2(2, 1)  # a library may print
        seconds, function, arguments = pickle.load(sys.stdin.buffer)
        caps.impose(seconds)
        try:
            result = function(*arguments)
        except Exception as error:
            result = error
        pickle.dump(result, pipe, pickle.HIGHEST_PROTOCOL)


def _why_it_ended(status: int) -> str:
    if status >= 0:
        return (
            f"the process that reads it ended with status {status}; check that {sys.executable} "
            "can import numpy, scipy.io and h5py, or save the array with numpy.save"
        )
    if -status == signal.SIGKILL:
        return "there is not enough memory to read it; save a smaller part of the channel"
    what = f"it crashed the reader: {signal.strsignal(-status)}"
    if -status in (signal.SIGXCPU, signal.SIGALRM):
        what = "reading it did not end in time"
    return f"the file is cut short or damaged ({what}); copy or save it again"
