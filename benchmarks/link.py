"""How fast the link's transmitter and terminal run, and how soon a report changes the plan.

Run alone with `./gr-thpofdma python benchmarks/link.py`.
"""

import struct
import time
import zlib
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.thpofdma import SCENARIOS
from gnuradio.thpofdma.flowgraphs.link import build_link
from gnuradio.thpofdma.flowgraphs.link_air import Impairments, with_spread
from gnuradio.thpofdma.link import LinkSettings, base_station, terminal

SAMPLE = gr.sizeof_gr_complex
FOR_EVER = 10**6  # frames
RECORDED_FRAMES = 8


def measure(seconds: float = 1.0, plans: int = 300) -> list[dict[str, Any]]:
    """One row a scenario, with all 16 users served. Speeds are multiples of real time: by the
    clock, and per core (by the processor time of all threads)."""
    rows = []
    for name, scenario in SCENARIOS.items():
        settings = LinkSettings(
            scenario.n_subcarriers, scenario.n_users, scenario.n_rx, scenario.n_tx
        )
        reports, samples = _rehearse(settings, with_spread(scenario.draw_taps(0), 20))
        sending = _transmitter_rates(settings, reports, seconds) / scenario.bandwidth
        receiving = _terminal_rates(settings, samples, seconds) / scenario.bandwidth
        latencies = 1e3 * np.array(_latencies(settings, reports, scenario.bandwidth, plans))
        rows.append(
            {
                "scenario": name,
                "MS/s": scenario.bandwidth / 1e6,
                "frame ms": 1e3 * settings.frame_len / scenario.bandwidth,
                "transmitter": float(sending[0]),
                "transmitter, per core": float(sending[1]),
                "terminal": float(receiving[0]),
                "terminal, per core": float(receiving[1]),
                "latency ms, median": float(np.median(latencies)),
                "latency ms, 99%": float(np.percentile(latencies, 99)),
            }
        )
    return rows


def _rehearse(settings: LinkSettings, taps: Any) -> tuple[list[bytes], list[Any]]:
    """Every terminal's report, and whole frames full of packets as user 0 hears them."""
    link, _ = build_link(settings, taps, Impairments(cfo=0.3))
    sinks = [blocks.vector_sink_c() for _ in link.antennas[0]]
    for antenna, sink in zip(link.antennas[0], sinks, strict=True):
        link.graph.connect(antenna, sink)
    reports: list[Any] = []
    with link:
        while link.station.send(0, bytes(100)):
            pass
        for _ in range(RECORDED_FRAMES + 3):
            reports = link.step(reports).reports
    first = link.air.arrived(0, 2 * settings.frame_len) - 8  # in the silence before a frame
    span = slice(first, first + RECORDED_FRAMES * settings.frame_len)
    return (
        [bytes(pmt.u8vector_elements(pmt.cdr(report))) for report in reports],
        [sink.data()[span] for sink in sinks],
    )


def _transmitter_rates(settings: LinkSettings, reports: list[bytes], seconds: float) -> Any:
    """One plan throughout. Idle users' padding is coded like packets, so costs as much."""
    graph = gr.top_block()
    station = base_station(settings, max_report_age=FOR_EVER)
    sinks = [blocks.null_sink(SAMPLE) for _ in range(settings.n_tx)]
    for antenna, sink in enumerate(sinks):
        graph.connect((station, antenna), sink)
    for report in reports:
        station._collector.submit(_restamped(report, 0))
    rates = _rates(graph, sinks[0].nitems_read, seconds)
    station.disconnect_all()
    if len(station.statistics()["served"]) != settings.n_users:
        raise RuntimeError("the base station was not serving every user")
    return rates


def _terminal_rates(settings: LinkSettings, samples: list[Any], seconds: float) -> Any:
    graph = gr.top_block()
    receiver = terminal(settings, 0)
    sources = [blocks.vector_source_c(antenna, repeat=True) for antenna in samples]
    for antenna, source in enumerate(sources):
        graph.connect(source, (receiver, antenna))
    rates = _rates(graph, sources[0].nitems_written, seconds)
    receiver.disconnect_all()
    heard = receiver.statistics()
    if heard["bad_headers"] or heard["packets_ok"] < 3 * heard["frames"]:
        raise RuntimeError(f"the terminal was not decoding: {heard}")
    return rates


def _rates(graph: gr.top_block, counter: Any, seconds: float) -> Any:
    """Samples a second on each antenna, by the clock and by processor time."""
    graph.start()
    time.sleep(0.3)
    before = np.array([counter(0), time.perf_counter(), time.process_time()])
    time.sleep(seconds)
    passed = np.array([counter(0), time.perf_counter(), time.process_time()]) - before
    graph.stop()
    graph.wait()
    return passed[0] / passed[1:]


def _latencies(
    settings: LinkSettings, reports: list[bytes], rate: float, plans: int
) -> list[float]:
    """From all users' reports reaching the base station, at a random moment, to the first sample
    under the new plan passing a throttle that stands in for the radio."""
    graph = gr.top_block()
    station = base_station(settings, max_report_age=FOR_EVER)
    radio = blocks.throttle(SAMPLE, rate)
    radio.set_max_noutput_items(1024)
    graph.connect(station, radio, blocks.null_sink(SAMPLE))
    for antenna in range(1, settings.n_tx):
        graph.connect((station, antenna), blocks.null_sink(SAMPLE))
    pauses = np.random.default_rng(0).uniform(1, 2, plans + 1) * settings.frame_len / rate
    latencies = []
    graph.start()
    try:
        # Each round takes several frames, so its number is never that of a frame still to come.
        for number, pause in enumerate(pauses):
            fresh = [_restamped(report, number) for report in reports]
            time.sleep(pause)
            start = time.perf_counter()
            frame = _first_frame_after(station, fresh)
            while radio.nitems_written(0) <= frame * settings.frame_len:
                time.sleep(1e-4)
            latencies.append(time.perf_counter() - start)
    finally:
        graph.stop()
        graph.wait()
        station.disconnect_all()
    return latencies[1:]


def _first_frame_after(station: base_station, reports: list[Any]) -> int:
    before, deadline = station._source.count()["plan_frame"], time.monotonic() + 20
    for report in reports:
        station._collector.submit(report)
    while (frame := int(station._source.count()["plan_frame"])) == before:
        time.sleep(2e-4)
        if time.monotonic() > deadline:
            raise TimeoutError(f"the reports brought no plan: {station.statistics()}")
    return frame


def _restamped(report: bytes, frame: int) -> Any:
    body = report[:12] + struct.pack("<I", frame) + report[16:-4]
    return pmt.init_u8vector(len(report), list(body + struct.pack("<I", zlib.crc32(body))))


if __name__ == "__main__":
    for row in measure():
        print(", ".join(f"{k} {v:.3g}" if isinstance(v, float) else v for k, v in row.items()))
