"""Runs the wide link's base station in real time, behind a throttle that stands in for a radio.

`./gr-thpofdma python -m benchmarks.live` exits 1 if the samples had a gap, which is to fall further
behind the clock than the radio's buffer lasts, or if 1% of the plans were late.
"""

import argparse
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from .flowgraph_cost import running, thread_seconds, wait_until
from .wide_workload import PACKET_BYTES, SETTLING, WIDE, Recording, record, replay

MOST_LATE = 1.0  # per cent


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--antennas", type=int, default=WIDE.n_tx)
    parser.add_argument("--rate", type=float, default=WIDE.bandwidth, help="samples a second")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--buffer-ms", type=float, default=10, help="that the radio holds")
    args = parser.parse_args()
    with threadpool_limits(1):
        result = run(record(args.antennas), args.rate, args.seconds, args.buffer_ms / 1e3)
    for key, value in result.items():
        print(f"{key:36} {value:.4g}")
    return int(result["gaps"] > 0 or result["plans late, %"] >= MOST_LATE)


def run(recording: Recording, rate: float, seconds: float, buffer: float) -> dict[str, float]:
    feeder, frame_len = replay(recording, rate), recording.settings.frame_len

    def totals() -> list[float]:
        now, work = feeder.station.statistics(), sum(thread_seconds().values())
        return [now["frames"], now["plans_late"], sum(now["packets_sent"]), work]

    with running(feeder.graph, feeder.station):
        wait_until(lambda: len(feeder.ends), SETTLING)
        first, before = len(feeder.ends), totals()
        time.sleep(seconds)
        frames, late, packets, work = np.subtract(totals(), before)
        ends = np.array(feeder.ends[first:])
    behind = ends - frame_len / rate * np.arange(len(ends))
    behind -= behind.min()  # the throttle lets no sample pass early
    return {
        "MS/s on each antenna": frames * frame_len / seconds / 1e6,
        "Mbit/s of payload sent": 8 * PACKET_BYTES * packets / seconds / 1e6,
        "cores busy": work / seconds,
        "plans late, %": 100 * late / frames,
        "most that samples were behind, ms": 1e3 * behind.max(),
        "gaps": np.count_nonzero((behind[1:] > buffer) & (behind[:-1] <= buffer)),
    }


if __name__ == "__main__":
    sys.exit(main())
