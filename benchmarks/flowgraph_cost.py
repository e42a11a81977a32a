"""What a running flowgraph costs, thread by thread, and the peer of the link's two ends."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from .workloads import Array

SAMPLE = gr.sizeof_gr_complex
PEER = "stock `ofdm_tx`"
PEER_PACKET_BYTES = 400
# Threads by the start of their names, which are cut short to leave room for a number. The harness
# stands in for the radio, the air and the traffic, and counts for neither side.
HARNESS = (
    *("feeder", "file_", "keep_one", "null_s", "stream_to_", "vector_s", "python"),
    *("mimo_chann", "throttle", "head", "message_de", "copy"),
)


def peer_cost() -> float:
    """Processor seconds a sample."""
    graph = gr.top_block()
    payload = np.random.default_rng(0).integers(0, 256, 100 * PEER_PACKET_BYTES).tolist()
    packets = blocks.stream_to_tagged_stream(gr.sizeof_char, 1, PEER_PACKET_BYTES, "packet_len")
    sink = blocks.null_sink(SAMPLE)
    transmitter = digital.ofdm_tx(packet_length_tag_key="packet_len", bps_payload=2)
    graph.connect(blocks.vector_source_b(payload, repeat=True), packets, transmitter, sink)
    with running(graph):
        return float(cost(lambda: sink.nitems_read(0), 10**6, 10**7)[0])


def cost(counter: Callable[[], int], first: int, last: int) -> Array:
    """Seconds a count, of the processor and by the clock, between about those two counts."""
    return rates(
        lambda: [sum(thread_seconds().values()), time.perf_counter()], counter, first, last
    )


def rates(
    totals: Callable[[], list[float]], counter: Callable[[], int], first: int, last: int
) -> Array:
    """How much each of the totals grows in a count, between about those two counts."""
    looks = []
    for count in (first, last):
        wait_until(counter, count)
        looks.append((*totals(), counter()))
    *grown, counted = np.subtract(looks[1], looks[0])
    each: Array = np.array(grown) / counted
    return each


def wait_until(counter: Callable[[], int], count: int) -> None:
    deadline = time.monotonic() + 120
    while counter() < count:
        if time.monotonic() > deadline:
            raise TimeoutError("the flowgraph has stalled")
        time.sleep(0.005)


def thread_seconds() -> dict[str, float]:
    """Processor time so far, by name and id, of each thread that is not the harness's."""
    names = {task: (task / "comm").read_text() for task in Path("/proc/self/task").iterdir()}
    return {
        f"{name.strip()} {task.name}": 1e-9 * int((task / "schedstat").read_text().split()[0])
        for task, name in names.items()
        if not name.startswith(HARNESS)
    }


@contextmanager
def running(graph: gr.top_block, *ends: Any) -> Iterator[None]:
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()
        for end in ends:
            end.disconnect_all()
