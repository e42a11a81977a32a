import numpy as np
import pytest
from gnuradio.thpofdma import _kernels, allocate
from gnuradio.thpofdma.planning.mismatch import slot_errors

from support.reference import gaussian


@pytest.mark.parametrize("cancel", [False, True])
def test_splits_g_h_f_into_feedback_and_an_error_budget(simd, cancel):
    rng = np.random.default_rng(0)
    H, F, G = gaussian(rng, 9, 4, 3, 7), gaussian(rng, 9, 7, 5), gaussian(rng, 9, 5, 3)
    owner, sizes = rng.integers(-1, 4, (9, 5)), 4 ** rng.integers(1, 6, (9, 5))
    noise, mse = rng.random((2, 4))
    used = owner >= 0
    coupling = np.einsum("nsr,nsrt,ntj->nsj", G, H[np.arange(9)[:, None], owner], F)
    interference = (coupling - np.eye(5)) * used[..., None]
    expected = np.tril(interference, -1) * cancel
    variance = 2 / 3 * (sizes - 1 + expected.any(axis=2)) * used
    leakage = np.einsum("nsj,nj->ns", abs(interference - expected) ** 2, variance)
    receive_gain, forward_gain = (abs(G) ** 2).sum(axis=2), (abs(F) ** 2).sum(axis=1)
    excess = (leakage + receive_gain * noise[owner]) / mse[owner] * used

    _, feedback, _, _, budget = _kernels.split_interference(
        H, owner, sizes, F, G, cancel, False, np.ones((9, 4)), noise, mse, np.zeros(4), 0
    )

    np.testing.assert_allclose(feedback, expected, rtol=1e-6)
    assert budget.worst_excess == pytest.approx(excess.max())
    assert budget.worst_user == owner.flat[excess.argmax()]
    gains = np.concatenate([receive_gain[used], forward_gain[used]])
    assert (budget.least_gain, budget.most_gain) == pytest.approx((gains.min(), gains.max()))


@pytest.mark.parametrize("scheme", ["thp-lin", "lin-lin"])
@pytest.mark.parametrize("csi_error", [0, 1e-5])
@pytest.mark.parametrize("antennas", [(2, 4), (2, 8), (3, 7)])
def test_every_lane_gets_filters_that_meet_the_target(simd, scheme, csi_error, antennas):
    H = gaussian(np.random.default_rng(0), 19, 4, *antennas)
    plan = allocate(H, scheme, 1.0, qam=4, csi_error=csi_error)
    errors = slot_errors(plan, H, csi_error * np.mean(abs(H) ** 2, axis=(0, 2, 3)))
    np.testing.assert_allclose(errors[plan.owner >= 0], 1, rtol=1e-5)
