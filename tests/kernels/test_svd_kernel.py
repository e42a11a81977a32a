import numpy as np
import pytest
from gnuradio.thpofdma import _kernels

from support.reference import gaussian


def adjoint(matrices):
    return matrices.conj().swapaxes(-1, -2)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
@pytest.mark.parametrize(
    ("n_rx", "n_tx", "n_taken"),
    [(1, 1, 0), (1, 5, 3), (2, 4, 2), (2, 4, 3), (4, 8, 0), (4, 8, 4), (5, 2, 0), (12, 17, 2)],
)
def test_matches_lapack(simd, scale, n_rx, n_tx, n_taken):
    rng = np.random.default_rng([n_rx, n_tx, n_taken])
    H = scale * gaussian(rng, 11, 3, n_rx, n_tx)
    taken = adjoint(np.linalg.qr(gaussian(rng, 11, n_tx, n_tx))[0])[:, :n_taken]
    users = np.array([2, 0])
    projected = H[:, users] @ (np.eye(n_tx) - adjoint(taken) @ taken)[:, None]
    rank = min(n_rx, n_tx - n_taken)

    parts = np.array_split(taken, 2, axis=1)
    each = [_kernels.projected_svd(H, parts, np.full(11, user), n_rx) for user in users]
    left, values, right = (np.stack(parts, axis=1) for parts in zip(*each, strict=True))

    expected = np.linalg.svd(projected, compute_uv=False)[..., :rank]
    np.testing.assert_allclose(values[..., :rank], expected, rtol=1e-11)
    assert not values[..., rank:].any()
    assert not right[..., rank:, :].any()
    rebuilt = adjoint(left) @ (values[..., None] * right)
    np.testing.assert_allclose(rebuilt, projected, atol=1e-12 * scale)
    assert abs(left @ adjoint(left) - np.eye(n_rx)).max() < 1e-12
    assert abs((right @ adjoint(right))[..., :rank, :rank] - np.eye(rank)).max() < 1e-12
    alone = _kernels.projected_gains(H, parts, users, n_rx, None)
    probes = [9, 0, 4, 5, 10]
    probed = _kernels.projected_gains(H, parts, users, n_rx, probes)
    np.testing.assert_allclose(probed, alone[probes], atol=1e-9 * alone.max())
    np.testing.assert_allclose(alone, values, rtol=1e-10)


def test_degenerate_matrices(simd):
    rank_one = np.outer([1, 2j, 3], [0.1, 0.7j, 0.3]).astype(np.complex64)
    H = np.array([np.eye(3), np.zeros((3, 3)), rank_one, np.diag([1e-5, 1, 1e-3])])[None]
    expected = [[1, 1, 1], [0, 0, 0], [np.sqrt(14 * 0.59), 0, 0], [1, 1e-3, 1e-5], [0, 0, 0]]
    values = _kernels.projected_svd(H.repeat(5, 0), [], [0, 1, 2, 3, -1], 3)[1]
    np.testing.assert_allclose(values, expected, rtol=1e-6)
    gains = _kernels.projected_gains(H, [], range(4), 3, None)
    np.testing.assert_allclose(gains[0], expected[:4], rtol=1e-5)


@pytest.mark.parametrize("size", [2, 3, 4, 5, 8])
def test_sparse_and_repeated_values(simd, size):
    """Small integers give exact zeros and ties at every stage of the reduction."""
    rng = np.random.default_rng(size)
    shape = 2000, 1, size, size
    H = rng.choice([1, -1, 1j, 2], shape) * (rng.random(shape) < rng.random((2000, 1, 1, 1)) / 2)
    expected = np.linalg.svd(H[:, 0], compute_uv=False)
    gains = _kernels.projected_gains(H, [], [0], size, None)
    np.testing.assert_allclose(gains[:, 0], expected, atol=1e-9)
    _, values, right = _kernels.projected_svd(H, [], np.zeros(2000), size)
    np.testing.assert_allclose(values, expected, atol=1e-12)
    assert abs(right @ adjoint(right) - np.eye(size) * (values > 0)[:, None]).max() < 1e-12
