"""Runs the wide link's base station in real time, behind a throttle that stands in for a radio.

`./gr-thpofdma python -m benchmarks.live` exits 1 if the samples had a gap, which is to fall further
behind the clock than the radio's buffer lasts, or if 1% of the plans were late.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from gnuradio import blocks, gr
from threadpoolctl import threadpool_limits

from .flowgraph_cost import SAMPLE, running, thread_seconds, wait_until
from .wide_workload import SETTLING, WIDE, Recording, record, replay

MOST_LATE = 1.0  # per cent
# In a process of its own, since a radio does not wait for the station's interpreter either.
CLOCK = f"import os, time\nwhile os.read(0, {SAMPLE}): print(time.monotonic())"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--antennas", type=int, default=WIDE.n_tx)
    parser.add_argument("--rate", type=float, default=WIDE.bandwidth, help="samples a second")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--buffer-ms", type=float, default=10, help="that the radio holds")
    args = parser.parse_args()
    with threadpool_limits(1):
        recording = record(args.antennas)
        if gr.enable_realtime_scheduling() != gr.rt_status_t.RT_OK:
            print("real-time scheduling was refused, so other programs may cause gaps")
        result = run(recording, args.rate, args.seconds, args.buffer_ms / 1e3)
    for key, value in result.items():
        print(f"{key:36} {value:.4g}")
    return int(result["gaps"] > 0 or result["plans late, %"] >= MOST_LATE)


def run(recording: Recording, rate: float, seconds: float, buffer: float) -> dict[str, float]:
    frame_len, (ticks, to_clock) = recording.settings.frame_len, os.pipe()
    feeder = replay(recording, rate, blocks.file_descriptor_sink(SAMPLE, to_clock))

    def totals() -> list[float]:
        now, work = feeder.station.statistics(), sum(thread_seconds().values())
        return [now["frames"], now["plans_late"], sum(now["bytes_sent"]), work]

    with tempfile.TemporaryFile() as times:
        clock = subprocess.Popen([sys.executable, "-uc", CLOCK], stdin=ticks, stdout=times)
        with running(feeder.graph, feeder.station):
            wait_until(lambda: feeder.frames, SETTLING)
            first, before = feeder.frames, totals()
            time.sleep(seconds)
            frames, late, sent, work = np.subtract(totals(), before)
        clock.kill()
        clock.wait()
        times.seek(0)
        ends = np.loadtxt(times, skiprows=first, max_rows=int(frames) - 2)
    behind = ends - frame_len / rate * np.arange(len(ends))
    behind -= behind.min()  # the throttle lets no sample pass early
    return {
        "MS/s on each antenna": frames * frame_len / seconds / 1e6,
        "Mbit/s of payload sent": 8 * sent / seconds / 1e6,
        "cores busy": work / seconds,
        "plans late, %": 100 * late / frames,
        "most that samples were behind, ms": 1e3 * behind.max(),
        "gaps": np.count_nonzero((behind[1:] > buffer) & (behind[:-1] <= buffer)),
    }


if __name__ == "__main__":
    sys.exit(main())
