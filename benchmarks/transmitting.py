"""Our transmit flowgraph against GNU Radio's stock single-antenna one, bytes to samples."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, fft, gr, thpofdma
from gnuradio.thpofdma import _kernels
from gnuradio.thpofdma.channels.scenarios import PAPER_SCENARIOS
from gnuradio.thpofdma.flowgraphs.running import run_to_end

from .timing import Comparison, Job, compare
from .workloads import Array, require_agreement

QAM_SYMBOLS = 2**23  # in each run, over all antennas
STOCK_FRAMES = (2**11, 2**13, 2**15)  # QAM symbols in a tagged packet; the fastest counts
STOCK_BUFFER_BYTES = (2**19, 2**21)  # likewise


def comparisons() -> Iterator[Comparison]:
    payload = np.random.default_rng(0).integers(0, 256, QAM_SYMBOLS // 2, dtype=np.uint8)
    whole, shares = _sources(payload, 1)[0], _sources(payload, 16)
    for name in PAPER_SCENARIOS:
        scenario = thpofdma.SCENARIOS[name]
        _check_same_waveform(scenario.n_subcarriers, payload[: STOCK_FRAMES[0]])
        plan = thpofdma.allocate(scenario.draw(0))
        ours = _ours(plan, shares, blocks.null_sink(gr.sizeof_gr_complex))
        peers = [
            _stock(
                scenario.n_subcarriers, frame, room, whole, blocks.null_sink(gr.sizeof_gr_complex)
            )
            for frame in STOCK_FRAMES
            for room in STOCK_BUFFER_BYTES
        ]
        work = f"transmit flowgraph, {name}"
        yield compare(work, ours, "stock blocks", peers, 2.0, rounds=5, clock=time.perf_counter)


def _sources(payload: Array, count: int) -> list[Any]:
    return [blocks.vector_source_b(part.tolist()) for part in np.split(payload, count)]


def _ours(plan: Any, sources: list[Any], sink: Any) -> Job:
    n_subcarriers, n_users, _, n_tx = plan.shape

    def run() -> None:
        graph = gr.top_block()
        mapper = thpofdma.ofdma_mapper(n_subcarriers, n_users, n_tx)
        modulator = thpofdma.ofdm_modulator(n_subcarriers, n_tx, n_subcarriers // 4)
        for user, source in enumerate(sources):
            source.rewind()
            graph.connect(source, (mapper, user))
        graph.connect(mapper, thpofdma.thp_precoder(n_subcarriers, n_tx), modulator)
        for antenna in range(n_tx):
            graph.connect((modulator, antenna), (sink, antenna))
        mapper.to_basic_block()._post(pmt.intern("plan"), thpofdma.plan_to_pmt(plan))
        _run(graph, modulator, n_tx)

    return run


def _stock(size: int, frame: int, buffer_bytes: int, source: Any, sink: Any) -> Job:
    def run() -> None:
        stages = [
            (blocks.repack_bits_bb(8, 4, "", False, gr.GR_MSB_FIRST), 1),
            (blocks.stream_to_tagged_stream(gr.sizeof_char, 1, frame, "length"), 1),
            (digital.chunks_to_symbols_bc(_kernels.constellation(16) / np.sqrt(size)), 8),
            (
                digital.ofdm_carrier_allocator_cvc(
                    size, [list(range(size))], [[]], [[]], [], "length", False
                ),
                8 * size,
            ),
            (fft.fft_vcc(size, False, [], False), 8 * size),
            (digital.ofdm_cyclic_prefixer(size, size + size // 4), 8),
        ]
        for block, item_bytes in stages:
            block.set_min_output_buffer(0, buffer_bytes // item_bytes)
        source.rewind()
        graph = gr.top_block()
        graph.connect(source, *(block for block, _ in stages), sink)
        _run(graph, stages[-1][0], 1)

    return run


def _run(graph: Any, last: Any, antennas: int) -> None:
    run_to_end(graph, timeout=60)
    produced = last.nitems_written(0) * antennas
    if produced not in (QAM_SYMBOLS * 5 // 4, STOCK_FRAMES[0] * 5 // 2):
        raise AssertionError(f"the flowgraph stopped after {produced} samples")
    graph.disconnect_all()


def _check_same_waveform(size: int, payload: Array) -> None:
    """On one antenna with a unit filter, the two chains do the same job."""
    single = thpofdma.allocate(np.ones((size, 1, 1, 1)))
    ours, stock = blocks.vector_sink_c(), blocks.vector_sink_c()
    _ours(replace(single, forward=np.ones((size, 1, 1))), _sources(payload, 1), ours)()
    _stock(size, STOCK_FRAMES[0], STOCK_BUFFER_BYTES[0], _sources(payload, 1)[0], stock)()
    require_agreement(np.array(ours.data()), np.array(stock.data()))
