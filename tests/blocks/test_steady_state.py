import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import ctypes
from gnuradio import thpofdma
from gnuradio.thpofdma.flowgraphs import loopback

counter, run_to_end = ctypes.CDLL(None), loopback.run_to_end

def counted(graph, timeout):
    counter.start_counting()
    run_to_end(graph, timeout, max_items=500)
    print(counter.stop_counting())

loopback.run_to_end = counted
scenario = thpofdma.Scenario(40, 2, 4, 5e6, n_users=2)
H = scenario.draw(0)
for taps in (scenario.draw_taps(0), thpofdma.impulse_response(H)):
    for symbols in (20, 2000):
        loopback.run_loopback(thpofdma.allocate(H), taps, symbols, timeout=100)
"""


@pytest.mark.unsanitized
def test_work_allocates_only_when_the_plan_changes(tmp_path):
    counter = tmp_path / "counter.so"
    source = Path(__file__).with_name("count_allocations.c")
    subprocess.run(["cc", "-O1", "-shared", "-fPIC", source, "-o", counter], check=True)
    environment = os.environ | {"LD_PRELOAD": str(counter)}
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, timeout=250)
    counts = [int(line) for line in output.split()]
    # The long runs make hundreds more calls to each block's work().
    for short, long in (counts[:2], counts[2:]):
        assert short > 0
        assert long <= short + 10
