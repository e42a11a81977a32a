"""The rate chooser, against a search over all users alike and a check of every answer."""

import re

import numpy as np
import pytest
from gnuradio import thpofdma
from gnuradio.thpofdma import choose_rates
from rates_reference import MARGIN, all_alike, check
from wide_band import wide


def own_scheme(H, **targets):
    return thpofdma.allocate(H, "thp-tx", **targets)


def narrow(seed=0, users=4):
    return wide(seed, users)[:48]


def reference_power(H):
    return thpofdma.allocate(H, "thp-eigen").power


@pytest.mark.parametrize("csi_error", [0, 1e-3])
@pytest.mark.parametrize("scheme", [*thpofdma.SCHEMES, own_scheme])
def test_it_is_no_worse_than_a_search_over_all_users_alike(scheme, csi_error):
    H, shared = narrow(), {"csi_error": csi_error, "resource_block": 6}
    bits, power = all_alike(H, scheme, **shared)
    for limit in reference_power(H) * np.array([0.1, 1, 10]):
        best = np.where(power <= limit, bits, 0).argmax()
        most = choose_rates(H, scheme, power_limit=limit, **shared)
        check(most, H, limit, **shared)
        assert most.payload_bits.min() >= bits[best]
        least = choose_rates(H, scheme, bits[best], **shared)
        check(least, H, power[best], **shared)
        assert least.payload_bits.min() >= bits[best]


def test_the_wide_band_beats_that_search_even_with_its_margin():
    H = wide(0)
    limit = reference_power(H)
    bits, power = all_alike(H, "thp-eigen", 6)
    rates = choose_rates(H, "thp-eigen", None, limit, resource_block=6, margin=MARGIN)
    check(rates, H, limit, margin=MARGIN)
    assert rates.payload_bits.min() > 1.08 * bits[power <= limit].max()


@pytest.mark.parametrize("scheme", thpofdma.SCHEMES)
def test_the_two_questions_are_inverses(scheme):
    H = narrow(1)
    limit = reference_power(H)
    most = choose_rates(H, scheme, power_limit=limit)
    assert most.limited_by == ("power",) * 4
    assert most.power.sum() > 0.9 * limit
    least = choose_rates(H, scheme, most.payload_bits)
    assert least.limited_by == ("",) * 4
    assert least.power.sum() == pytest.approx(most.power.sum(), rel=0.05)


def test_users_share_in_proportion_under_their_own_noise_and_margins():
    H = narrow()
    H[[0, 20]] = np.nan
    shared = {"noise_power": np.array([1, 2, 30, 4]), "margin": [1, 2, 1, 1.5], "symbols": 64}
    rates = choose_rates(H, "thp-eigen", None, 3000, [1, 2, 4, 1], **shared)
    check(rates, H, 3000, **shared)
    assert rates.payload_bits / rates.payload_bits[0] == pytest.approx([1, 2, 4, 1], rel=0.03)


def test_with_both_light_users_get_all_and_the_rest_share():
    H = narrow()
    rates = choose_rates(H, "thp-eigen", [1e4, 10, 0, np.inf], 1000)
    check(rates, H, 1000)
    assert rates.limited_by == ("power", "", "", "power")
    assert rates.payload_bits[1:3] == pytest.approx([10, 0], rel=0.03)
    assert rates.payload_bits[0] == pytest.approx(rates.payload_bits[3], rel=0.02)


@pytest.mark.parametrize("gain", [0, 1e-4])
def test_a_hopeless_user_is_left_out_only_where_payloads_are_caps(gain):
    H = narrow()
    H[:, 2] *= gain
    rates = choose_rates(H, "thp-eigen", np.inf, 1000)
    assert rates.limited_by == ("power", "power", "channel", "power")
    alone = choose_rates(H[:, [0, 1, 3]], "thp-eigen", power_limit=1000)
    assert rates.payload_bits.sum() == pytest.approx(alone.payload_bits.sum(), rel=0.02)
    with pytest.raises(thpofdma.InfeasibleError, match=r"at most 3 of the 4 .* such as 2"):
        choose_rates(H, "thp-eigen", power_limit=1000)


@pytest.mark.parametrize("scheme", thpofdma.SCHEMES)
@pytest.mark.parametrize("dead", [np.s_[..., 1], np.s_[:, 2, 0]], ids=["transmit", "receive"])
def test_a_dead_antenna_is_planned_around(scheme, dead):
    H = narrow()
    H[dead] = 0
    bits, power = all_alike(H, scheme, 6)
    rates = choose_rates(H, scheme, power_limit=3000, resource_block=6)
    check(rates, H, 3000)
    assert rates.payload_bits.min() >= bits[power <= 3000].max()


@pytest.mark.parametrize(
    ("csi_error", "cause", "limited_by"), [(0, "1024-QAM", "band"), (0.01, "csi_error", "error")]
)
def test_too_many_bits_are_refused_with_the_most_that_can_be_carried(csi_error, cause, limited_by):
    H = narrow()
    with pytest.raises(thpofdma.InfeasibleError, match=cause) as refusal:
        choose_rates(H, "thp-eigen", 1000, csi_error=csi_error)
    most = np.array(re.search(r"can is ([\d,]+)", str(refusal.value))[1].split(","), float)
    check(choose_rates(H, "thp-eigen", most, csi_error=csi_error), H, csi_error=csi_error)
    with pytest.raises(thpofdma.InfeasibleError):
        choose_rates(H, "thp-eigen", 1.05 * most, csi_error=csi_error)
    assert limited_by in choose_rates(H, "thp-eigen", None, 1e12, csi_error=csi_error).limited_by


@pytest.mark.parametrize("scheme", ["thp-eigen", "thp-lin", "bd"])
def test_a_start_keeps_up_with_the_search_as_channel_and_users_change(scheme):
    asked = {"power_limit": reference_power(wide(0)), "csi_error": 1e-4, "resource_block": 6}
    rates, ratios = None, []
    for step in range(30):
        H = (np.cos(step / 20) * wide(0) + np.sin(step / 20) * wide(1))[:, : 8 - step // 10 % 2]
        rates = choose_rates(H, scheme, np.inf, start=rates, **asked)
        check(rates, H, **asked)
        searched = choose_rates(H, scheme, np.inf, **asked)
        ratios.append(rates.payload_bits.min() / searched.payload_bits.min())
    assert min(ratios) > 0.97
    assert np.mean(ratios) > 0.99


def test_a_start_for_other_antennas_is_ignored():
    other = choose_rates(wide(0, n_tx=2), power_limit=100)
    with_it, without = (choose_rates(narrow(), power_limit=100, start=s) for s in (other, None))
    assert with_it.payload_bits.tolist() == without.payload_bits.tolist()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "give payload_bits"),
        ({"payload_bits": -1}, "0 or more"),
        ({"payload_bits": [1, 2]}, "each of the 4 users"),
        ({"payload_bits": np.inf}, "need a power_limit"),
        ({"power_limit": -10}, "linear, not dB"),
        ({"power_limit": np.nan}, "linear, not dB"),
        ({"power_limit": 1, "proportions": [1, 1, 0, 1]}, "proportions is"),
        ({"power_limit": 1, "margin": 0}, "margin is"),
        ({"power_limit": 1, "noise_power": -1}, "noise_power is"),
        ({"power_limit": 1, "csi_error": -25}, "not dB"),
        ({"power_limit": 1, "resource_block": 49}, "resource_block is"),
        ({"power_limit": 1, "symbols": 0.5}, "symbols is"),
    ],
)
def test_bad_arguments_are_named(asked, message):
    with pytest.raises(thpofdma.InputError, match=message):
        choose_rates(narrow(), **asked)


def test_plans_and_rates_print_a_row_for_each_user():
    plan = thpofdma.allocate(narrow(), qam=[4, 16, 16, 64])
    title, header, *rows = str(plan).splitlines()
    assert title.startswith("thp-lin on 48 subcarriers and 4 x 2 antennas")
    assert header.split()[:4] == ["user", "subcarriers", "streams", "QAM"]
    assert rows[3].split() == ["3", "24", "48", "64", "288", "0.25"]
    assert str(thpofdma.allocate(wide(0, users=20))).endswith("\nand 4 more users")
    rates = choose_rates(narrow(), payload_bits=[30, 60, 0, 90])
    shown = [float(row.split()[-1]) for row in str(rates).splitlines()[2:]]
    assert shown == pytest.approx([30, 60, 0, 90], rel=0.03)
    for each in (plan, rates):  # as Jupyter asks
        assert each._repr_mimebundle_(include=None, exclude=None) == {"text/plain": str(each)}
