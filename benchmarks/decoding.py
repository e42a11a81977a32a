"""Our LDPC decoder against gr-fec's convolutional one, for as many information bits at rate 1/2."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr
from gnuradio.thpofdma import _code
from gnuradio.thpofdma.flowgraphs.running import run_to_end
from gnuradio.thpofdma.planning import coding
from gnuradio.thpofdma.planning.mismatch import complex_normal

from .timing import Comparison, Job, compare
from .workloads import Array

BITS = _code.MOST_INFORMATION_BITS
BLOCKS = 800  # so many that starting the peer's flowgraph does not count
RATE = coding.RATE_UNIT // 2
ABOVE_THRESHOLD_DB = 1

CONSTRAINT_LENGTH, POLYNOMIALS = 7, [109, 79]  # the one code that cc_decoder has SIMD for
LEVEL = 48  # gr-fec's own scale for soft values; it is slower on saturated ones
BUFFER_BYTES = 2**19  # with which it is faster than with the default


def comparisons() -> Iterator[Comparison]:
    rng = np.random.default_rng(0)
    mse = float(coding.threshold_mse(4, RATE)) / 10 ** (ABOVE_THRESHOLD_DB / 10)
    work = f"decoding {BLOCKS} blocks of {BITS} bits, {ABOVE_THRESHOLD_DB} dB above the threshold"
    yield compare(work, _ours(mse, rng), "cc_decoder", [_stock(mse, rng)], 1.2, rounds=9)


def _ours(mse: float, rng: np.random.Generator) -> Job:
    """With the descrambling, deinterleaving and CRCs of frames of ten blocks."""
    frame = _code.Blocks.at_rate(10 * 2 * BITS, RATE)
    received = []
    for _ in range(BLOCKS // frame.count):
        payload = rng.integers(0, 256, (frame.count, frame.payload), np.uint8)
        sent = _code.modulate(frame.encode(payload, 0), [4], frame.coded_bits // 2)
        noisy = sent + math.sqrt(mse) * complex_normal(sent.shape, rng)
        received.append(_code.demap(noisy, [4], [False], [mse]).ravel())

    def run() -> None:
        if not all(frame.decode(ratios, 0)[1].all() for ratios in received):
            raise AssertionError("our decoder lost a block")

    return run


def _stock(mse: float, rng: np.random.Generator) -> Job:
    """In the same noise, which leaves it some errors, and with its 8-bit levels ready made."""
    bits = rng.integers(0, 2, BLOCKS * BITS, np.uint8)
    code = BITS, CONSTRAINT_LENGTH, 2, POLYNOMIALS
    encoder = fec.encoder(fec.cc_encoder_make(*code, 0, fec.CC_TERMINATED), 1, 1)
    sent = 2.0 * _collect(blocks.vector_source_b(bits), encoder) - 1
    noisy = rng.normal(sent, math.sqrt(mse / 2))
    levels = blocks.vector_source_b((128 + LEVEL * noisy).clip(0, 255).astype(np.uint8))
    decoder = fec.decoder(fec.cc_decoder.make(*code, 0, 0, fec.CC_TERMINATED), 1, 1)
    if np.mean(_collect(levels, decoder) != bits) > 0.02:
        raise AssertionError("cc_decoder gave other bits")
    return lambda: _run(levels, decoder, blocks.null_sink(1))


def _collect(source: Any, block: Any) -> Array:
    sink = blocks.vector_sink_b()
    _run(source, block, sink)
    return np.array(sink.data(), np.uint8)


def _run(source: Any, block: Any, sink: Any) -> None:
    source.rewind()
    for each in (source, block):
        each.set_min_output_buffer(0, BUFFER_BYTES)
        each.set_max_output_buffer(0, -1)  # an earlier run has set it, and it would win
    graph = gr.top_block()
    graph.connect(source, block, sink)
    run_to_end(graph, timeout=60)
    graph.disconnect_all()
