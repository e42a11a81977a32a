import numpy as np
import pmt
import pytest
from gnuradio import thpofdma

from support import flow
from support.reference import gaussian


def measure(sent, received, soft, sizes, max_items=10**8):
    graph = flow.new_graph()
    meter = thpofdma.error_meter()
    tags = [flow.tag(at, "qam", pmt.init_s32vector(len(row), row)) for at, row in sizes.items()]
    graph.connect(flow.byte_source(sent), (meter, 0))
    graph.connect(flow.byte_source(received), (meter, 1))
    graph.connect(flow.complex_source(soft, tags), (meter, 2))
    flow.run(graph, max_items)
    return meter


@pytest.mark.parametrize("max_items", [1, 10**8])
def test_counts_wrong_bits_and_folded_distance(max_items):
    # Labels 10, 1010, 00 and then 10001000 are the points 1-1j, 3+3j, -1-1j and 15+15j.
    sent, received = [0b10101000, 0b10001000], [0b10101011, 0b00001000]
    soft = [1.5 - 1j, -3.5 + 3j, -1 - 1j, 15 + 14j]
    meter = measure(sent, received, soft, {0: [4, 16], 3: [256]}, max_items)
    assert (meter.symbols(), meter.bits(), meter.bit_errors(), meter.ber()) == (4, 16, 3, 3 / 16)
    assert meter.mse() == (0.5**2 + 1.5**2 + 0 + 1) / 4
    meter.reset()
    assert (meter.bits(), meter.ber(), meter.mse()) == (0, 0, 0)


def test_padding_is_not_counted_and_nan_counts_as_the_worst():
    meter = measure([0], [0, 255, 255], [np.nan - 3j] + [-3 - 3j] * 5, {0: [16]})
    assert (meter.bits(), meter.bit_errors(), meter.mse()) == (8, 0, 4**2 / 2)


@pytest.mark.parametrize("sizes", [{}, {0: [8]}, {0: []}])
def test_soft_symbols_without_their_sizes_end_with_the_reason(sizes, capfd):
    assert measure([0], [0], [1, 1], sizes).bits() == 0
    assert 'no valid "qam" tag' in "".join(capfd.readouterr())


def test_power_is_the_mean_over_symbols_even_past_float32():
    x = 1e25 * gaussian(np.random.default_rng(0), 50, 3, 5)
    graph = flow.new_graph()
    meter = thpofdma.power_meter(5, 3)
    graph.connect(flow.complex_source(x), meter)
    flow.run(graph)
    assert meter.power() == pytest.approx((abs(x) ** 2).sum() / 50, rel=1e-6)
    meter.reset()
    assert meter.power() == 0
