import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, fft, gr, thpofdma

from support import flow
from support.reference import gaussian

LAYOUTS = [
    (64, 16, 0, []),
    (16, 3, 0, []),
    (30, 0, 0, []),
    (7, 7, 0, []),
    (1, 0, 0, []),
    (6, 5, 16, [-3, -2, -1, 1, 2, 7]),
]


def waveform(symbols, cp_len, fft_len, carriers):
    """(symbols, antennas, N) to (antennas, samples)."""
    size = fft_len or symbols.shape[2]
    bins = np.zeros((*symbols.shape[:2], size), complex)
    bins[..., carriers or slice(None)] = symbols
    body = np.fft.ifft(bins, norm="ortho")
    return np.hstack(np.concatenate([body[..., size - cp_len :], body], axis=2))


@pytest.mark.parametrize(("n", "cp_len", "fft_len", "carriers"), LAYOUTS)
def test_modulator_and_demodulator_match_numpy(simd, n, cp_len, fft_len, carriers):
    symbols = gaussian(np.random.default_rng(n), 21, 3, n)
    samples = waveform(symbols, cp_len, fft_len, carriers)
    settings = (n, 3, cp_len, fft_len, carriers)
    modulated, _ = flow.through(thpofdma.ofdm_modulator(*settings), [symbols], n_outputs=3)
    demodulated, _ = flow.through(thpofdma.ofdm_demodulator(*settings), samples, vlen=3 * n)
    np.testing.assert_allclose(modulated, samples, atol=2e-6)
    np.testing.assert_allclose(demodulated.reshape(symbols.shape), symbols, atol=2e-6)


def test_stock_blocks_read_the_modulator():
    symbols = gaussian(np.random.default_rng(0), 10, 2, 64)
    graph = flow.new_graph()
    modulator = thpofdma.ofdm_modulator(64, 2, 16)
    graph.connect(flow.complex_source(symbols), modulator)
    sinks = [blocks.vector_sink_c(64) for _ in range(2)]
    for antenna, sink in enumerate(sinks):
        graph.connect(
            (modulator, antenna),
            blocks.keep_m_in_n(gr.sizeof_gr_complex, 64, 80, 16),
            blocks.stream_to_vector(gr.sizeof_gr_complex, 64),
            fft.fft_vcc(64, True, [1 / 8] * 64),
            sink,
        )
    flow.run(graph)
    for antenna, sink in enumerate(sinks):
        np.testing.assert_allclose(sink.data(), symbols[:, antenna].ravel(), atol=2e-6)


def test_demodulator_reads_the_stock_blocks():
    symbols = gaussian(np.random.default_rng(0), 10, 64)
    graph = flow.new_graph()
    sink = blocks.vector_sink_c(64)
    graph.connect(
        flow.complex_source(symbols / 8),
        fft.fft_vcc(64, False, [], True),
        digital.ofdm_cyclic_prefixer(64, 80),
        thpofdma.ofdm_demodulator(64, 1, 16, 64, list(range(-32, 32))),
        sink,
    )
    flow.run(graph)
    np.testing.assert_allclose(sink.data(), symbols.ravel(), atol=2e-6)


@pytest.mark.parametrize("max_items", [1, 40, 10**8])
def test_tags_cross_both_rate_changes(max_items):
    def marks(offsets):
        return {"tags": [flow.tag(at, "mark", pmt.PMT_T) for at in offsets], "max_items": max_items}

    modulator, demodulator = thpofdma.ofdm_modulator(8, 2, 3), thpofdma.ofdm_demodulator(8, 2, 3)
    _, antennas = flow.through(modulator, [np.ones((50, 16))], 2, **marks([0, 7, 49]))
    assert [flow.tag_offsets(sink, "mark") for sink in antennas] == [[0, 77, 539]] * 2
    _, (sink,) = flow.through(demodulator, np.ones((2, 550)), vlen=16, **marks([10, 77, 549]))
    assert flow.tag_offsets(sink, "mark") == [0, 7, 49]
