"""SciPy and libhdf5 run in a capped child process, whoever calls us and however they end."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from channel_writers import random_channel, write_hdf5, write_matlab7, write_matlab73
from gnuradio.thpofdma import InputError, load_channel
from gnuradio.thpofdma.channels.formats import caps
from gnuradio.thpofdma.channels.formats.child import run_capped
from numpy.testing import assert_array_equal

H = random_channel()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ((signal.raise_signal, signal.SIGSEGV), "damaged .it crashed the reader: Segmentation"),
        ((sum, range(10**18)), "damaged .reading it did not end in time"),
        ((time.sleep, 1000), "damaged .reading it did not end in time"),
    ],
)
def test_a_crash_or_a_hang_is_a_message(monkeypatch, call, message):
    monkeypatch.setattr(caps, "SECONDS", 0.1)
    with pytest.raises(InputError, match=message):
        run_capped(*call)


@pytest.mark.parametrize("write", [write_hdf5, write_matlab7, write_matlab73])
def test_each_format_crosses_from_the_child_with_its_errors(tmp_path, write):
    write(tmp_path / "H", H=H)
    assert_array_equal(load_channel(tmp_path / "H"), H)
    with pytest.raises(InputError, match="no variable 'G'"):
        load_channel(tmp_path / "H", "G")


def test_memory_is_capped():
    assert len(run_capped(np.zeros, 1000)) == 1000
    with pytest.raises(MemoryError):
        run_capped(np.zeros, caps.SPARE_BYTES)


def test_threads_get_their_own_files_from_the_present_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [str(number) for number in range(1, 4)]
    for name in names:
        write_hdf5(name, H=int(name) * H)
    with ThreadPoolExecutor(4) as pool:
        for name, loaded in zip(names, pool.map(load_channel, names), strict=True):
            assert_array_equal(loaded, int(name) * H)


UNGUARDED_SCRIPT = """
import os, sys
from gnuradio import thpofdma
from gnuradio.thpofdma.channels.formats.child import run_capped

print(thpofdma.load_channel("H.mat").shape, flush=True)
if os.fork() == 0:
    print(thpofdma.load_channel("H.mat", users=1).shape, flush=True)
    os._exit(0)
os.wait()
print(thpofdma.load_channel("H.mat", users="1-2").shape, "scipy.io" in sys.modules)
print(run_capped(os.getpid))
"""


def test_a_script_without_a_guard_runs_once_may_fork_and_leaves_no_process(tmp_path):
    write_matlab7(tmp_path / "H.mat", H=H)
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    command = [sys.executable, "script.py"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    *lines, child = result.stdout.splitlines()
    assert lines == ["(24, 6, 2, 4)", "(24, 1, 2, 4)", "(24, 2, 2, 4) False"]
    assert not os.path.exists(f"/proc/{child}")
