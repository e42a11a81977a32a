"""What the two ends of the wide link cost, with version 3 choosing rates in every frame."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr
from gnuradio.thpofdma import terminal

from .flowgraph_cost import PEER, SAMPLE, cost, peer_cost, rates, running, thread_seconds
from .timing import Comparison
from .wide_workload import PACKET_BYTES, RECORDED, SETTLING, WIDE, Recording, record, replay

ROUNDS = 5
FRAMES = 200
LEAST_GOODPUT = 9.0  # bit/s per Hz, below which the work would be too light to count


def comparisons() -> Iterator[Comparison]:
    """Processor seconds for a million samples, summed over the antennas. The terminal is the
    costlier of the weakest and the strongest."""
    with tempfile.TemporaryDirectory() as weakest, tempfile.TemporaryDirectory() as strongest:
        folders = {0: Path(weakest), WIDE.n_users - 1: Path(strongest)}
        recording = record(listeners=folders)
        _require_goodput(recording.goodput)
        laps = [
            (
                _station_cost(recording),
                *(_terminal_cost(recording, user, folder) for user, folder in folders.items()),
                peer_cost(),
            )
            for _ in range(ROUNDS)
        ]
    station, *terminals, peer = 1e6 * np.median(laps, axis=0)
    yield Comparison("base station, wide, a million samples", PEER, station, peer, 3.0)
    yield Comparison("terminal, wide, a million samples", PEER, max(terminals), peer, 2.5)


def _station_cost(recording: Recording) -> float:
    feeder, settings = replay(recording), recording.settings

    def totals() -> list[float]:
        now = feeder.station.statistics()
        return [sum(thread_seconds().values()), sum(now["packets_sent"]), now["plans"]]

    with running(feeder.graph, feeder.station):
        seconds, packets, plans = rates(totals, lambda: feeder.frames, SETTLING, SETTLING + FRAMES)
    _require_goodput(8 * PACKET_BYTES * packets / settings.frame_len)
    if plans < 0.98:
        raise RuntimeError(f"only {plans:.0%} of the frames had a plan of their own")
    return float(seconds / settings.frame_len / settings.n_tx)


def _terminal_cost(recording: Recording, user: int, folder: Path) -> float:
    settings = recording.settings
    graph, receiver = gr.top_block(), terminal(settings, user)
    for antenna in range(settings.n_rx):
        source = blocks.file_source(SAMPLE, str(folder / str(antenna)), repeat=True)
        graph.connect(source, (receiver, antenna))
    first, last = settings.frame_len * np.array([SETTLING, SETTLING + RECORDED - 10])
    with running(graph, receiver):
        seconds = cost(lambda: source.nitems_written(0), first, last)[0]
    if receiver.statistics()["packets_ok"] < RECORDED:
        raise RuntimeError(f"the terminal was not decoding: {receiver.statistics()}")
    return float(seconds / settings.n_rx)


def _require_goodput(goodput: float) -> None:
    if goodput < LEAST_GOODPUT:
        raise RuntimeError(f"the link carried only {goodput:.2f} bit/s per Hz")
