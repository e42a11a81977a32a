import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from gnuradio import thpofdma
from gnuradio.thpofdma.planning import check_request

from support.reference import achieved_mse, gaussian


@pytest.fixture
def H():
    return gaussian(np.random.default_rng(0), 8, 4, 2, 4)


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ({"scheme": "thp"}, "no scheme 'thp'; choose from .*thp-lin"),
        ({"scheme": None}, "no scheme None"),
        ({"mse": 0}, "mse is 0; give a positive"),
        ({"mse": -6}, "not dB"),
        ({"mse": np.nan}, "mse is nan"),
        ({"mse": np.inf}, "mse is inf"),
        ({"mse": "0.25"}, "give one real number"),
        ({"mse": 1j}, "give one real number"),
        ({"mse": [0.1, 0.2]}, "one for each of the 4 users"),
        ({"mse": []}, "one for each of the 4 users"),
        ({"mse": 1e-14}, "complex64 cannot cancel"),
        ({"noise_power": 0}, "noise_power is 0"),
        ({"noise_power": 1e90}, "range of complex64"),
        ({"noise_power": 1e-90}, "range of complex64"),
        ({"qam": 8}, r"qam is 8; choose .*\(4, 16, 64, 256, 1024\)"),
        ({"qam": 16.5}, "qam is 16.5"),
        ({"streams": 3}, "at most 2"),
        ({"streams": 0}, "from 1 to 2"),
        ({"streams": [1, 2]}, "one whole number"),
        ({"subcarriers": 9}, "subcarriers is 9, and the channel has 8"),
        ({"subcarriers": 0}, "from 1 to 8"),
        ({"subcarriers": 1.5}, "whole number"),
        ({"subcarriers": 5}, "ask for 20 subcarriers .* only 8 are usable"),
        ({"subcarriers": 5, "scheme": "thp-eigen"}, "ask for 40 streams"),
    ],
)
def test_bad_targets(H, targets, message):
    with pytest.raises(thpofdma.InputError, match=message):
        thpofdma.allocate(H, **targets)


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        (np.ones((8, 4, 2)), r"\(subcarrier, user, rx antenna, tx antenna\).*\(8, 4, 2\)"),
        (np.ones((0, 4, 2, 4)), "0 subcarriers"),
        (np.broadcast_to(1j, (40000, 4, 2, 4)), "40000 subcarriers"),
        (np.broadcast_to(1j, (30000, 2000, 8, 128)), "over the limit"),
        (np.ones((2, 9, 1, 2)), "9 users do not fit"),
        (np.zeros((8, 4, 2, 4)), "zero or NaN everywhere"),
        (np.full((8, 4, 2, 4), np.nan), "zero or NaN everywhere"),
        (np.full((2, 1, 1, 1), 1e200), "rescale"),
        (np.full((2, 1, 1, 1), 1e-40), "rescale"),
        ("H.npy", "give numbers"),
        (None, "give numbers"),
        ([[1], [1, 2]], "one array"),
    ],
)
def test_bad_channels(channel, message):
    with pytest.raises(thpofdma.InputError, match=message):
        thpofdma.allocate(channel)


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "infinite")])
def test_stray_value_is_named_by_index(H, value, word):
    H[0] = np.nan
    H[5, 2, 1, 3] = value
    with pytest.raises(thpofdma.InputError, match=rf"{word} at index \(5, 2, 1, 3\)"):
        thpofdma.allocate(H)


def test_user_with_no_signal_is_named(H):
    H[:, 2] = 0
    with pytest.raises(thpofdma.InfeasibleError, match="user 2 has no signal") as caught:
        thpofdma.allocate(H)
    assert caught.value.user == 2


@pytest.mark.parametrize("scheme", [name for name in thpofdma.SCHEMES if name != "thp-loaded"])
def test_a_dead_transmit_antenna_is_named_and_no_other_scheme_is_advised(H, scheme):
    H[..., 1] = 0
    with pytest.raises(thpofdma.InfeasibleError, match="zero at transmit antenna 1;") as caught:
        thpofdma.allocate(H, scheme)
    assert "thp-eigen" not in str(caught.value)
    thpofdma.allocate(np.delete(H, 1, axis=3), scheme)


@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
def test_rank_one_user_is_pointed_to_thp_eigen_which_serves_it(H, precision):
    H[:, 1, 1] = (0.3 + 0.9j) * H[:, 1, 0]
    H = H.astype(precision)
    with pytest.raises(thpofdma.InfeasibleError, match=r"user 1 .*rank.*'thp-eigen'"):
        thpofdma.allocate(H)
    for remedy in ({"scheme": "thp-eigen"}, {"streams": 1}):
        np.testing.assert_allclose(achieved_mse(thpofdma.allocate(H, **remedy), H), 0.25, rtol=1e-3)


@pytest.mark.parametrize("scheme", [name for name in thpofdma.SCHEMES if name != "thp-loaded"])
def test_identical_users_never_share_a_subcarrier(H, scheme):
    twins = H[:, [0, 0]]
    with pytest.raises(thpofdma.InfeasibleError, match="identical"):
        thpofdma.allocate(twins, scheme)
    plan = thpofdma.allocate(twins, scheme, subcarriers=4)
    np.testing.assert_allclose(achieved_mse(plan, twins), 0.25, rtol=1e-3)


@pytest.mark.parametrize("scheme", ["thp-lin", "thp-eigen", "bd"])
def test_160_db_between_users_is_refused(H, scheme):
    H[:, 3] *= 1e-8
    with pytest.raises(thpofdma.InfeasibleError, match=r"complex64.*1[56]\d dB above the weakest"):
        thpofdma.allocate(H, scheme)


def test_user_with_null_subcarriers_avoids_them(H):
    H[:3, 1] = 0
    plan = thpofdma.allocate(H)
    assert 1 not in plan.owner[:3]
    np.testing.assert_allclose(achieved_mse(plan, H), 0.25, rtol=1e-3)


@pytest.mark.parametrize("scheme", ["thp-lin", "thp-tx", "bd"])
def test_whether_shares_fit_does_not_depend_on_the_users_ranking(H, scheme):
    for shares in set(itertools.permutations([6, 6, 2, 2])):
        assert check_request(H.shape, scheme, subcarriers=shares).subcarriers.tolist() == [*shares]
        assert (thpofdma.allocate(H, scheme, subcarriers=shares).streams / 2).tolist() == [*shares]
    for check, first in ((thpofdma.allocate, H), (check_request, H.shape)):
        with pytest.raises(thpofdma.InfeasibleError, match="do not fit into 2 layers"):
            check(first, scheme, subcarriers=[5, 5, 5, 1])


@pytest.mark.parametrize("scheme", ["thp-lin", "bd"])
def test_a_dead_receive_antenna_is_named_with_a_remedy_that_works(H, scheme):
    H[:, 2, 1] = 0
    with pytest.raises(thpofdma.InfeasibleError, match=r"user 2 .* receive antenna 1; .* most 1 "):
        thpofdma.allocate(H, scheme)
    thpofdma.allocate(H, scheme, streams=1)


@pytest.mark.parametrize("scenario", ["S1", "S2", "wide"])
@pytest.mark.parametrize(
    "plan", [thpofdma.allocate, partial(thpofdma.choose_rates, power_limit=1e4)]
)
@pytest.mark.parametrize("axis", [1, 2, 3])
@pytest.mark.filterwarnings("error")
def test_users_first_gets_the_hint_whether_or_not_it_can_be_planned(scenario, plan, axis):
    H = replace(thpofdma.SCENARIOS[scenario], delay_spread=100e-9).draw(0)
    plan(H)
    hint = "order of the axes" if axis > 1 and len(H) > 128 else rf"moveaxis\(H, {axis}, 0\)"
    with pytest.raises((thpofdma.InputError, UserWarning), match=hint) as caught:
        plan(np.moveaxis(H, 0, axis))
    assert "rank" not in str(caught.value)


@pytest.mark.parametrize("asked", [None, {"power_limit": 1e4}, {"payload_bits": 4}])
def test_the_hint_points_at_the_caller(asked):
    H = thpofdma.SCENARIOS["S2"].draw(0).transpose(1, 2, 3, 0)
    with pytest.warns(UserWarning, match="last axis") as caught:
        thpofdma.allocate(H) if asked is None else thpofdma.choose_rates(H, **asked)
    assert [each.filename for each in caught] == [__file__]


def test_a_channel_error_in_db_is_converted(H):
    with pytest.raises(thpofdma.InfeasibleError, match=r"25, or \+14 dB, .* 0\.0032, or -25 dB"):
        thpofdma.allocate(H, csi_error=25)
