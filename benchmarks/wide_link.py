"""What the two ends of the wide link cost, with version 3 choosing rates in every frame.

The whole link runs, so both ends share the cores and their caches with the simulated air.
"""

from collections.abc import Iterator

import numpy as np

from .flowgraph_cost import PEER, peer_cost, rates, running, thread_seconds
from .timing import Comparison
from .wide_workload import WideLink
from .workloads import Array

SETTLING, FRAMES = 36, 60
ROUNDS = 3
LEAST_GOODPUT = 9.0  # bit/s per Hz, below which the work would be too light to count
TERMINAL_THREADS = ("frame_sync", "frame_rece")


def comparisons() -> Iterator[Comparison]:
    """Processor seconds for a million samples, summed over the antennas."""
    laps = [(*_lap(), peer_cost()) for _ in range(ROUNDS)]
    station, receiver, peer = 1e6 * np.median(laps, axis=0)
    yield Comparison("base station, wide, a million samples", PEER, station, peer, 3.0)
    yield Comparison("terminal, wide, a million samples", PEER, receiver, peer, 2.5)


def _lap() -> Array:
    link = WideLink()
    _, n_users, n_rx, n_tx = link.settings.shape

    def totals() -> list[float]:
        seconds = thread_seconds()
        receiving = sum(each for name, each in seconds.items() if name.startswith(TERMINAL_THREADS))
        return [sum(seconds.values()) - receiving, receiving, link.bits_delivered()]

    with running(link.graph, link.station, *link.terminals):
        each = rates(totals, lambda: link.feeder.frames, SETTLING, SETTLING + FRAMES)
    station, terminals, goodput = each / link.settings.frame_len
    if goodput < LEAST_GOODPUT:
        raise RuntimeError(f"the link delivered only {goodput:.2f} bit/s per Hz")
    return np.array([station / n_tx, terminals / (n_users * n_rx)])
