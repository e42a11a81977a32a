import numpy as np
import pytest
from gnuradio.thpofdma import _kernels

from support.reference import gaussian


@pytest.mark.parametrize("cancel", [False, True])
def test_splits_g_h_f_into_feedback_and_leakage(cancel):
    rng = np.random.default_rng(0)
    H, F, G = gaussian(rng, 9, 4, 3, 7), gaussian(rng, 9, 7, 5), gaussian(rng, 9, 5, 3)
    owner, variance = rng.integers(-1, 4, (9, 5)), rng.random((9, 5))
    coupling = np.einsum("nsr,nsrt,ntj->nsj", G, H[np.arange(9)[:, None], owner], F)
    interference = (coupling - np.eye(5)) * (owner >= 0)[..., None]
    expected = np.tril(interference, -1) * cancel

    feedback, leakage = _kernels.split_interference(H, owner, F, G, variance, cancel)

    np.testing.assert_allclose(feedback, expected, rtol=1e-6)
    left = abs(interference - expected) ** 2
    np.testing.assert_allclose(leakage, np.einsum("nsj,nj->ns", left, variance))
