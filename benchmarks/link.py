"""What the link's two ends cost with the loop closed, and how soon a report is obeyed.

Every user is served and reports in every frame. If the users move, every frame gets a new plan.
"""

import bisect
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio.thpofdma import base_station, terminal
from gnuradio.thpofdma.channels.scenarios import PAPER_SCENARIOS

from .flowgraph_cost import PEER, SAMPLE, cost, peer_cost, running, wait_until
from .link_workload import FRAMES, Feeder, Workload
from .timing import Comparison
from .workloads import Array

DOPPLER_HZ = 2.0
SETTLING = 25  # frames
ROUNDS = 5


def comparisons() -> Iterator[Comparison]:
    """Processor seconds for a million samples, summed over the antennas."""
    still, moving = Workload("S2", 0), Workload("S2", DOPPLER_HZ)
    samples = still.heard()
    _, _, n_rx, n_tx = still.settings.shape
    laps = [
        (
            _station_cost(still)[0] / n_tx,
            _station_cost(moving)[0] / n_tx,
            _terminal_cost(still, samples)[0] / n_rx,
            peer_cost(),
        )
        for _ in range(ROUNDS)
    ]
    kept, replanned, receiver, peer = 1e6 * np.median(laps, axis=0)
    yield Comparison("base station, S2, still, a million samples", PEER, kept, peer, 2.0)
    yield Comparison("base station, S2, moving, a million samples", PEER, replanned, peer, 2.0)
    yield Comparison("terminal, S2, a million samples", PEER, receiver, peer, 3.0)


def measure() -> list[dict[str, Any]]:
    """Speeds are on each antenna and by the clock. The link's FFT is twice the scenario's, so the
    scenario's subcarrier spacing takes twice its sample rate."""
    rows = []
    for name in PAPER_SCENARIOS:
        work = Workload(name, DOPPLER_HZ)
        settings = work.settings
        at_spacing = work.rate * settings.fft_len / settings.n_subcarriers
        row: dict[str, Any] = {
            "scenario": name,
            "scenario MS/s": work.rate / 1e6,
            "MS/s at its spacing": at_spacing / 1e6,
        }
        row["base station MS/s"] = 1e-6 / _station_cost(work)[1]
        row["terminal MS/s"] = 1e-6 / _terminal_cost(work, work.heard())[1]
        row["frame ms"] = 1e3 * settings.frame_len / work.rate
        planning, latency = 1e3 * _latencies(work)
        row["planning ms"] = float(np.median(planning))
        row["report to air ms, median"], row["99%"] = np.percentile(latency, [50, 99]).tolist()
        rows.append(row)
    return rows


def _station_cost(work: Workload) -> Array:
    graph, station, feeder = _station_graph(work)
    with running(graph, station):
        seconds = cost(lambda: len(feeder.ends), SETTLING, FRAMES - 10)
    if len(station.statistics()["served"]) < work.settings.n_users:
        raise RuntimeError(f"the base station was not serving every user: {station.statistics()}")
    seconds /= work.settings.frame_len
    return seconds


def _latencies(work: Workload) -> Array:
    """Planning times, and the times from all users' reports arriving, at any moment of a frame, to
    the first sample under their plan passing a throttle that stands in for the radio."""
    radio = blocks.throttle(SAMPLE, work.rate)
    radio.set_max_noutput_items(512)
    graph, station, feeder = _station_graph(work, radio)
    pauses = np.random.default_rng(0).uniform(0, work.settings.frame_len / work.rate, FRAMES)
    arrivals: list[float] = []
    plans: list[tuple[float, float, int]] = []

    def feed_later(frame: int) -> None:
        if frame % 2:  # so that a pause never runs into the next
            time.sleep(max(feeder.ends[-1] + pauses[frame] - time.perf_counter(), 0))
            feeder.feed(frame)
            arrivals.append(time.perf_counter())

    def timed_decide(*given: Any, decide: Any = station._planner.controller.decide) -> Any:
        start, decision = time.perf_counter(), decide(*given)
        plans.append((start, time.perf_counter(), station._source.count()["frames"]))
        return decision

    feeder.on_frame, station._planner.controller.decide = feed_later, timed_decide
    with running(graph, station):
        wait_until(lambda: len(feeder.ends), FRAMES)
    starts = [start for start, _, _ in plans]
    results = []
    for arrival in arrivals[SETTLING // 2 : -5]:
        _, end, frame = plans[bisect.bisect(starts, arrival)]
        results.append((end - arrival, feeder.ends[frame - 1] - arrival))
    return np.array(results).T


def _station_graph(work: Workload, *radio: Any) -> tuple[gr.top_block, Any, Feeder]:
    graph, station = gr.top_block(), base_station(work.settings, "thp-eigen")
    feeder = Feeder(work, graph, station)
    graph.connect(station, *radio, blocks.keep_one_in_n(SAMPLE, work.settings.frame_len), feeder)
    sink = blocks.null_sink(SAMPLE)
    for antenna in range(1, work.settings.n_tx):
        graph.connect((station, antenna), (sink, antenna - 1))
    return graph, station, feeder


def _terminal_cost(work: Workload, samples: list[list[complex]]) -> Array:
    graph, receiver = gr.top_block(), terminal(work.settings, 0)
    with tempfile.TemporaryDirectory() as folder:  # a vector source copies sample by sample
        for antenna, values in enumerate(samples):
            np.array(values, np.complex64).tofile(f"{folder}/{antenna}")
            source = blocks.file_source(SAMPLE, f"{folder}/{antenna}", repeat=True)
            graph.connect(source, (receiver, antenna))
        with running(graph, receiver):
            seconds = cost(lambda: source.nitems_written(0), 10**6, 10**7)
    heard = receiver.statistics()
    if heard["bad_headers"] or heard["packets_ok"] < heard["frames"] / 2:
        raise RuntimeError(f"the terminal was not decoding: {heard}")
    return seconds
