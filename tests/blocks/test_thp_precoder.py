import numpy as np
import pmt
import pytest
from gnuradio import thpofdma

from support import flow, reference
from support.plans import random_plan


@pytest.mark.parametrize("max_items", [1, 6, 10**8])
def test_each_plan_governs_from_its_tag(max_items):
    rng = np.random.default_rng(0)
    plans = {0: random_plan(rng, 21, 4, 4), 10: random_plan(rng, 21, 2, 4)}
    plans[11] = plans[0]
    items, expected = np.zeros((2, 30, 4, 21), complex)
    for start, plan in plans.items():
        d = reference.random_symbols(rng, plan, 30 - start)
        items[start:, : d.shape[1]], expected[start:] = d, reference.precode(plan, d)
    tags = [flow.plan_tag(start, plan) for start, plan in plans.items()]

    out, (sink,) = flow.through(
        thpofdma.thp_precoder(21, 4), [items], vlen=84, tags=tags, max_items=max_items
    )

    np.testing.assert_allclose(out.reshape(expected.shape), expected, atol=2e-4)
    assert flow.tag_offsets(sink, "plan") == [0, 10, 11]


@pytest.mark.parametrize(
    ("make_tags", "message"),
    [
        (list, 'no "plan" tag'),
        (lambda: [flow.tag(0, "plan", pmt.PMT_T)], "not a plan"),
        (lambda: [flow.plan_tag(0, random_plan(np.random.default_rng(0), 8, 2, 3))], "n_tx = 3"),
    ],
)
def test_stream_without_a_fitting_plan_ends_with_the_reason(make_tags, message, capfd):
    out, _ = flow.through(
        thpofdma.thp_precoder(8, 2), [np.ones((5, 16))], vlen=16, tags=make_tags()
    )
    assert out.size == 0
    assert message in "".join(capfd.readouterr())
