import numpy as np
import pytest
from gnuradio.thpofdma import _kernels
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from support.reference import least_total_price

PRICES = {
    "uniform": lambda rng, shape: rng.random(shape),
    "tied": lambda rng, shape: rng.integers(0, 3, shape).astype(float),
    "flat": lambda rng, shape: np.ones(shape) * rng.random(shape[1]),
    "alike": lambda rng, shape: np.ones(shape) * rng.random((shape[0], 1)),
    "near and far": lambda rng, shape: 10 ** rng.uniform(-6, 6, shape[1]) / rng.random(shape),
    "ruinous sample": lambda rng, shape: (
        rng.random(shape) * np.where(np.arange(shape[0]) % 4, 1, 1e18)[:, None]
    ),
}


def total_of(prices, quotas):
    owner = _kernels.assign(prices, quotas)
    assert (np.bincount(owner[owner >= 0], minlength=len(quotas)) == quotas).all()
    return prices[owner >= 0, owner[owner >= 0]].sum()


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(PRICES)),
    st.integers(1, 160),
    st.integers(1, 9),
    st.sampled_from([0.3, 0.7, 1]),
    st.integers(0, 2**32),
)
def test_total_equals_scipy_optimum(kind, n_subcarriers, n_users, load, seed):
    rng = np.random.default_rng(seed)
    prices = PRICES[kind](rng, (n_subcarriers, n_users))
    quotas = rng.multinomial(int(load * n_subcarriers), rng.dirichlet(np.ones(n_users)))
    optimum, _ = least_total_price(prices, quotas)
    assert total_of(prices, quotas) == pytest.approx(optimum, rel=1e-11)


def test_large_problem_equals_scipy_optimum():
    prices = 1 / np.random.default_rng(0).gamma(2, size=(1200, 8)) * np.logspace(0, 3, 8)
    quotas = np.full(8, 150)
    assert total_of(prices, quotas) == pytest.approx(
        least_total_price(prices, quotas)[0], rel=1e-12
    )


@settings(max_examples=200)
@given(st.integers(0, 2**32))
def test_forbidden_pairs_give_the_optimum_or_the_largest_part(seed):
    rng = np.random.default_rng(seed)
    prices = np.where(rng.random((90, 4)) < rng.uniform(0.2, 0.8), np.inf, rng.random((90, 4)))
    quotas = rng.multinomial(rng.integers(50, 91), [0.25] * 4)
    allowed = csr_matrix(np.isfinite(prices).repeat(quotas, axis=1))
    most = (maximum_bipartite_matching(allowed) >= 0).sum()
    owner = _kernels.assign(prices, quotas)
    assert (owner >= 0).sum() == most
    assert np.isfinite(prices[owner >= 0, owner[owner >= 0]]).all()
    if most == quotas.sum():
        assert total_of(prices, quotas) == pytest.approx(least_total_price(prices, quotas)[0])


def test_too_many_subcarriers_are_refused():
    with pytest.raises(ValueError, match="more subcarriers than there are"):
        _kernels.assign(np.ones((3, 2)), [2, 2])
