import numpy as np
import pmt
import pytest
from gnuradio import blocks, thpofdma

from support import flow, reference
from support.plans import random_plan


@pytest.mark.parametrize("soft_connected", [True, False])
@pytest.mark.parametrize("max_items", [1, 10**8])
def test_bytes_and_soft_symbols_match_float64_across_a_plan_change(soft_connected, max_items):
    rng = np.random.default_rng(3)
    first, second = (random_plan(rng, 11, 2, 2) for _ in range(2))
    y = (6 * reference.gaussian(rng, 400, 2, 11)).astype(np.complex64)
    graph = flow.new_graph()
    receiver = thpofdma.mt_receiver(11, 2, user=1)
    byte_sink, soft_sink = blocks.vector_sink_b(), blocks.vector_sink_c()
    source = flow.complex_source(y, [flow.plan_tag(0, first), flow.plan_tag(7, second)])
    graph.connect(source, receiver, byte_sink)
    if soft_connected:
        graph.connect((receiver, 1), soft_sink)
    flow.run(graph, max_items)

    spans = ((first, y[:7]), (second, y[7:]))
    rows = [plan.qam.T[plan.owner.T == 1] for plan, _ in spans]
    soft = np.concatenate([reference.equalise(plan, part, 1).ravel() for plan, part in spans])
    sizes = np.concatenate([np.tile(rows[0], 7), np.tile(rows[1], 393)])
    bits = [
        int(bit)
        for label, size in zip(reference.labels(soft, sizes), sizes, strict=True)
        for bit in f"{label:0{int(np.log2(size))}b}"
    ]
    assert byte_sink.data() == np.packbits(bits)[: len(bits) // 8].tolist()
    if soft_connected:
        np.testing.assert_allclose(soft_sink.data(), soft, atol=1e-4)
        tags = [(tag.offset, pmt.s32vector_elements(tag.value)) for tag in soft_sink.tags()]
        assert tags == [(0, rows[0].tolist()), (7 * len(rows[0]), rows[1].tolist())]


@pytest.mark.parametrize(("n_rx", "user", "message"), [(3, 0, "n_rx = 2"), (2, 3, "user is 3")])
def test_plan_that_does_not_fit_ends_the_stream_with_the_reason(n_rx, user, message, capfd):
    plan = random_plan(np.random.default_rng(0), 8, 2, 2)
    graph = flow.new_graph()
    sink = blocks.vector_sink_b()
    source = flow.complex_source(np.ones((9, n_rx, 8)), [flow.plan_tag(0, plan)])
    graph.connect(source, thpofdma.mt_receiver(8, n_rx, user), sink)
    flow.run(graph)
    assert sink.data() == []
    assert message in "".join(capfd.readouterr())
