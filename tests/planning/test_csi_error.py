import numpy as np
import pytest
from gnuradio import thpofdma
from gnuradio.thpofdma import allocate
from gnuradio.thpofdma.planning import mismatch

from support import reference
from support.reference import gaussian
from support.rough_channels import rough_channel


def with_error(H, csi_error, rng):
    mean = np.nanmean(abs(H) ** 2, axis=(0, 2, 3))
    return H + np.sqrt(mean * csi_error)[:, None, None] * gaussian(rng, *H.shape)


def test_one_flat_link_has_the_closed_form():
    """10 p (1 + e P) = 0.25 P, for the power P of 16-QAM through the gain 1."""
    plan = allocate(np.ones((1, 1, 1, 1)), csi_error=0.02)
    assert plan.power == pytest.approx(40 / (1 - 40 * 0.02), rel=1e-6)
    with pytest.raises(thpofdma.InfeasibleError, match=r"no power.* 1\.04 .*smaller QAM"):
        allocate(np.ones((1, 1, 1, 1)), csi_error=0.026)


@pytest.mark.parametrize("scheme", [*thpofdma.SCHEMES, "examples.own_scheme:no_fold"])
def test_every_user_meets_its_mse_on_average(scheme, monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath)
    rng = np.random.default_rng(0)
    H = rough_channel("NaN bins")[:, :4] * np.array([1, 3, 10, 30])[:, None, None]
    csi_error = np.array([1e-3, 0, 2e-4, 3e-4]) * (0.3 if scheme == "lin-lin" else 1)
    targets = {"mse": [0.25, 0.2, 0.1, 0.15], "qam": [16, 4, 16, 16], "subcarriers": 20}

    def mse(plan):
        drawn = [reference.achieved_mse(plan, with_error(H, csi_error, rng), 8) for _ in range(40)]
        return np.mean(drawn, axis=0) / plan.mse

    np.testing.assert_allclose(mse(allocate(H, scheme, csi_error=csi_error, **targets)), 1, 0.06)
    assert mse(allocate(H, scheme, **targets)).max() > 1.3


@pytest.mark.parametrize(("name", "error_db", "most_db"), [("S2", -25, 0.8), ("S3", -22, 1.5)])
def test_cost_in_the_cell(name, error_db, most_db):
    rng, csi_error = np.random.default_rng(1), 10 ** (error_db / 10)
    mse, extra = [], []
    for seed in range(40):
        H = thpofdma.SCENARIOS[name].draw(seed)
        known = with_error(H, csi_error, rng)
        plan = allocate(known, "thp-eigen", csi_error=csi_error)
        mse.append(reference.achieved_mse(plan, H))
        extra.append(10 * np.log10(plan.power / allocate(known, "thp-eigen").power))
    assert np.mean(mse) == pytest.approx(0.25, rel=0.04)
    assert np.max(mse, axis=1).mean() < 0.35
    assert np.mean(extra) <= most_db


@pytest.mark.parametrize("scheme", ["thp-lin", "thp-tx", "bd", "zf-tx"])
def test_users_avoid_each_other_where_sharing_would_overload(scheme):
    """Both prefer subcarrier 0, where each alone has a load of 0.57."""
    H = np.zeros((2, 2, 1, 2))
    H[:, 0, 0, 0] = H[:, 1, 0, 1] = 1.1, 1
    assert (allocate(H, scheme, subcarriers=1).owner[1] == -1).all()
    plan = allocate(H, scheme, subcarriers=1, csi_error=0.031)
    assert (plan.owner >= 0).sum(axis=1).tolist() == [1, 1]


@pytest.mark.parametrize("scheme", ["thp-lin", "thp-eigen", "thp-tx"])
def test_the_fold_counts_in_the_load(scheme):
    """User 1 has a load of 0.615 alone, and 0.35 behind user 0's 0.3. Sharing looks cheaper until
    the fold of 4-QAM makes that 0.47."""
    variance, apart = 0.0125, np.array([0.3, 0.615])
    H = np.zeros((2, 2, 1, 2))
    H[0, 0, 0, 0], H[1, 1, 0, 0] = np.sqrt(8 * variance / apart)
    H[0, 1, 0] = 1, np.sqrt(8 * variance / 0.35)
    csi_error = variance / np.mean(H**2, axis=(0, 2, 3))
    plan = allocate(H, scheme, qam=4, subcarriers=1, csi_error=csi_error)
    assert plan.power == pytest.approx((apart / (1 - apart)).sum() / variance, rel=1e-5)


@pytest.mark.parametrize("scheme", thpofdma.SCHEMES)
def test_the_user_that_overloads_is_named(scheme):
    H = gaussian(np.random.default_rng(2), 8, 4, 2, 4)
    with pytest.raises(thpofdma.InfeasibleError, match="no power") as caught:
        allocate(H, scheme, csi_error=[1e-5, 1e-5, 3, 1e-5])
    assert caught.value.user == 2


@pytest.mark.parametrize("bad", [-25, np.nan, np.inf, [0.1, 0.1], "0.1"])
def test_bad_values(bad):
    with pytest.raises(thpofdma.InputError, match="csi_error is"):
        allocate(np.ones((4, 3, 1, 1)), csi_error=bad)


def test_the_allowance_for_one_draw_covers_bad_luck_but_no_blind_plan():
    rng, H = np.random.default_rng(3), thpofdma.SCENARIOS["S2"].draw(0)
    variance = 0.003 * np.mean(abs(H) ** 2, axis=(0, 2, 3))
    plan = allocate(H, "thp-eigen", csi_error=0.003)
    drawn = np.array([reference.achieved_mse(plan, with_error(H, 0.003, rng)) for _ in range(60)])
    over = drawn > 0.25 + mismatch.bad_luck(plan, variance, surprise=3)
    assert 0 < over.mean() < np.exp(-3)
    assert mismatch.bad_luck(allocate(H, "thp-eigen"), variance, surprise=17).max() < 1e-5
