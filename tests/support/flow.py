"""Small flowgraphs around one block. All run with a timeout."""

import time
from contextlib import contextmanager

import numpy as np
import pmt
from gnuradio import blocks, gr, thpofdma
from gnuradio.thpofdma.flowgraphs.running import run_to_end

TIMEOUT = 60


def new_graph():
    return gr.top_block(catch_exceptions=False)


def run(graph, max_items=10**8):
    run_to_end(graph, TIMEOUT, max_items)


@contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def tag(offset, key, value):
    result = gr.tag_t()
    result.offset, result.key, result.value = offset, pmt.intern(key), value
    return result


def plan_tag(offset, plan):
    return tag(offset, "plan", thpofdma.plan_to_pmt(plan))


def tag_offsets(sink, key):
    return sorted(each.offset for each in sink.tags() if pmt.symbol_to_string(each.key) == key)


def byte_source(values, repeat=False):
    return blocks.vector_source_b(np.asarray(values).tolist(), repeat)


def complex_source(values, tags=()):
    """Items along the first axis."""
    values = np.asarray(values, dtype=np.complex64)
    return blocks.vector_source_c(values.ravel().tolist(), False, values[0].size, list(tags))


def sinks_on(graph, block, count, vlen=1):
    sinks = [blocks.vector_sink_c(vlen) for _ in range(count)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    return sinks


def through(block, inputs, n_outputs=1, vlen=1, tags=(), max_items=10**8):
    """Runs complex streams through a block, with `tags` on input 0. Returns data and sinks."""
    graph = new_graph()
    for port, values in enumerate(inputs):
        graph.connect(complex_source(values, () if port else tags), (block, port))
    sinks = sinks_on(graph, block, n_outputs, vlen)
    run(graph, max_items)
    return np.array([sink.data() for sink in sinks], dtype=np.complex64), sinks
