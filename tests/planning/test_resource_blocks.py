import numpy as np
import pytest
from gnuradio import thpofdma
from gnuradio.thpofdma import allocate
from gnuradio.thpofdma.planning import check_request
from gnuradio.thpofdma.planning.mismatch import slot_errors
from scipy.optimize import linear_sum_assignment
from wide_band import wide

from support.reference import gaussian


def ragged():
    """Blocks of 6: the second is unusable, the first and third have gaps, the last is short."""
    H = wide(0, users=4)[:52].copy()
    H[[0, *range(6, 12), 14]] = np.nan
    return H


@pytest.mark.parametrize("csi_error", [0, 1e-5])
@pytest.mark.parametrize("scheme", thpofdma.SCHEMES)
def test_a_block_has_one_owner_and_size_in_each_slot_and_meets_its_target(scheme, csi_error):
    H = ragged()
    usable = ~np.isnan(H[:, 0, 0, 0])
    plan = allocate(H, scheme, resource_block=6, csi_error=csi_error)
    assert (plan.owner[~usable] == -1).all()
    for first in range(0, 52, 6):
        for values in (plan.owner, plan.qam):
            assert len(np.unique(values[first : first + 6][usable[first : first + 6]], axis=0)) <= 1
    errors = slot_errors(plan, H, csi_error * np.nanmean(abs(H) ** 2, axis=(0, 2, 3)))
    np.testing.assert_allclose(errors[plan.owner >= 0], 0.25, rtol=1e-3)
    if scheme != "thp-loaded":  # 8 blocks in each of two layers, with two streams
        assert np.bincount(plan.owner[[1, *range(12, 52, 6)]].ravel()).tolist() == [8] * 4


def test_blocks_go_to_the_users_whose_middle_subcarriers_are_cheapest():
    H = gaussian(np.random.default_rng(1), 60, 4, 1, 1)
    prices = abs(H[2::5, :, 0, 0]) ** -2
    best = linear_sum_assignment(prices.repeat(3, axis=1))[1] // 3
    assert allocate(H, resource_block=5).owner[:, 0].tolist() == best.repeat(5).tolist()


@pytest.mark.parametrize("scheme", ["thp-lin", "thp-eigen", "thp-loaded"])
def test_a_null_beside_the_middle_of_a_block_is_avoided(scheme):
    H = np.ones((6, 2, 1, 1))
    H[:3, 0], H[0, 0] = 10, 0
    assert allocate(H, scheme, resource_block=3).owner[:, 0].tolist() == [1, 1, 1, 0, 0, 0]


def test_blocks_of_six_cost_the_wide_band_little():
    ratios = [
        allocate(H, "thp-eigen", resource_block=6).power / allocate(H, "thp-eigen").power
        for H in map(thpofdma.SCENARIOS["wide"].draw, range(20))
    ]
    assert 0 < 10 * np.log10(np.mean(ratios)) < 0.03


def test_subcarriers_and_bits_are_rounded_up_to_whole_blocks():
    H, asked = wide(0, users=4), {"subcarriers": [1, 6, 7, 40], "resource_block": 6}
    assert allocate(H, streams=1, **asked).streams.tolist() == [6, 6, 12, 42]
    checked = check_request(H.shape, "thp-lin", **asked)
    assert (checked.subcarriers.tolist(), checked.resource_block) == ([6, 6, 12, 42], 6)
    loaded = allocate(H, "thp-loaded", bits=[2, 12, 14, 500], resource_block=6)
    assert loaded.bits.tolist() == [12, 12, 24, 504]


def test_short_blocks_do_not_cost_a_user_its_bits():
    bits = allocate(ragged(), "thp-loaded", bits=240, resource_block=6).bits
    assert 240 <= bits.min() <= bits.max() < 264


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        *(({"resource_block": bad}, "from 1 to the channel's 192") for bad in (0, 2.5, 193, [6])),
        ({"resource_block": 64}, "8 users do not fit on 3 usable blocks of 64 .* resource_block"),
        ({"resource_block": 32, "subcarriers": 33}, "16 blocks of 32 subcarriers in shares"),
    ],
)
def test_refusals(targets, message):
    for check, first in ((allocate, wide(0)), (check_request, wide(0).shape)):
        with pytest.raises(ValueError, match=message):
            check(first, "thp-lin", **targets)


def test_an_own_scheme_is_told_of_blocks_and_held_to_them():
    H = wide(0)
    plan = allocate(H, lambda H, **targets: allocate(H, **targets), resource_block=6)
    assert plan.power == allocate(H, resource_block=6).power
    with pytest.raises(ValueError, match="within a block of 6"):
        allocate(H, lambda H, **_: allocate(H), resource_block=6)


def test_the_scheduler_block_takes_and_changes_the_block():
    H = wide(0)
    scheduler = thpofdma.allocation_scheduler(H.shape, H, resource_block=6)
    assert scheduler.plan().power == allocate(H, resource_block=6).power
    assert scheduler.set_targets(resource_block=12)
    assert scheduler.plan().power == allocate(H, resource_block=12).power
