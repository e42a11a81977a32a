"""Runs the wide link's base station in real time, behind a throttle that stands in for a radio.

`./gr-thpofdma python -m benchmarks.live [--antennas 8] [--rate 10e6] [--seconds 60]` exits 1 if
the samples had a gap or 1% of the plans were late.

Two cores cannot also simulate the air and eight terminals at this rate. So the reports are recorded
from the whole link first, and then replayed forwards and backwards, acknowledging all that was sent.
"""

import argparse
import struct
import sys
import time
import zlib

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.thpofdma import LinkSettings
from threadpoolctl import threadpool_limits

from .flowgraph_cost import SAMPLE, running, thread_seconds, wait_until
from .wide_workload import PACKET_BYTES, RATE, Feeder, WideLink, full_station

SETTLING, RECORDED = 40, 200  # frames
MOST_LATE = 0.01

# docs/link-formats.md lays out the report, and docs/traffic.md its acknowledgement.
FEEDBACK = struct.Struct("<fI20xB")  # from the MSE on; the counts stay at 0
FRAME_AT, FEEDBACK_AT = 12, 24


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--antennas", type=int, default=4)
    parser.add_argument("--rate", type=float, default=RATE, help="samples a second")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--buffer-ms", type=float, default=10, help="that the radio holds")
    args = parser.parse_args()
    with threadpool_limits(1):
        link = WideLink(args.antennas)
        result = run(link.settings, record(link), args.rate, args.seconds, args.buffer_ms / 1e3)
    for key, value in result.items():
        print(f"{key:42} {value:.4g}")
    return int(result["gaps"] > 0 or result["plans late, %"] >= 100 * MOST_LATE)


def record(link: WideLink) -> list[list[bytes]]:
    """Each user's reports, once the link has settled."""
    stores = [blocks.message_debug() for _ in link.terminals]
    for receiver, store in zip(link.terminals, stores, strict=True):
        link.graph.msg_connect(receiver, "reports", store, "store")
    with running(link.graph, link.station, *link.terminals):
        wait_until(lambda: min(store.num_messages() for store in stores), SETTLING + RECORDED)
    return [
        [
            bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(SETTLING + index))))
            for index in range(RECORDED)
        ]
        for store in stores
    ]


def run(
    settings: LinkSettings, reports: list[list[bytes]], rate: float, seconds: float, buffer: float
) -> dict[str, float]:
    graph, station = gr.top_block(), full_station(settings, real_time=True)
    feeder, port = Feeder(graph, station, settings), pmt.intern("reports")
    radio, sink = blocks.throttle(SAMPLE, rate), blocks.null_sink(SAMPLE)
    graph.connect(station, radio, blocks.keep_one_in_n(SAMPLE, settings.frame_len), feeder)
    for antenna in range(1, settings.n_tx):
        graph.connect((station, antenna), (sink, antenna - 1))
    ends: list[float] = []

    def on_frame(frame: int) -> None:
        ends.append(time.perf_counter())
        turn = frame % (2 * RECORDED - 2)
        for own, sent in zip(reports, station.statistics()["packets_sent"], strict=True):
            report = _renumbered(own[min(turn, 2 * RECORDED - 2 - turn)], frame, sent)
            feeder.message_port_pub(port, pmt.init_u8vector(len(report), list(report)))

    def totals() -> list[float]:
        now = station.statistics()
        work = sum(thread_seconds().values())
        return [now["frames"], now["plans_late"], sum(now["packets_sent"]), work]

    feeder.on_frame, frame_s = on_frame, settings.frame_len / rate
    with running(graph, station):
        wait_until(lambda: len(ends), SETTLING)
        first, before = len(ends), totals()
        time.sleep(seconds)
        frames, late, packets, work = np.subtract(totals(), before)
    behind = _behind(np.array(ends[first:]), frame_s)
    return {
        "MS/s on each antenna": frames * settings.frame_len / seconds / 1e6,
        "Mbit/s of payload sent": 8 * PACKET_BYTES * packets / seconds / 1e6,
        "cores busy": work / seconds,
        "plans late, %": 100 * late / frames,
        "most that samples were behind, ms": 1e3 * behind.max(),
        "gaps": np.count_nonzero(np.diff(behind > buffer, prepend=False) & (behind > buffer)),
    }


def _behind(ends: np.ndarray, frame_s: float) -> np.ndarray:
    """How long after its time each frame's end passed. The throttle lets none pass early."""
    offsets = ends - frame_s * np.arange(len(ends))
    behind: np.ndarray = offsets - offsets.min()
    return behind


def _renumbered(report: bytes, frame: int, packets_sent: int) -> bytes:
    *_, size = FEEDBACK.unpack_from(report, FEEDBACK_AT)
    arrived = struct.pack("<BI", 0, (packets_sent << 14) % 2**32)
    body = b"".join(
        [
            report[:FRAME_AT] + struct.pack("<I", frame) + report[FRAME_AT + 4 : FEEDBACK_AT],
            FEEDBACK.pack(0, frame, len(arrived)) + arrived,
            report[FEEDBACK_AT + FEEDBACK.size + size : -4],
        ]
    )
    return body + struct.pack("<I", zlib.crc32(body))


if __name__ == "__main__":
    sys.exit(main())
