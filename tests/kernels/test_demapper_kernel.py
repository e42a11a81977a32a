import numpy as np
import pytest
from gnuradio.thpofdma import _code
from gnuradio.thpofdma.errors import InputError

from support import reference


def searched_ratios(values, size, folded, mse):
    """Max-log ratios (values, bits) of one axis, by a search over its levels."""
    side = int(np.sqrt(size))
    error = values[:, None] - (2 * np.arange(side) + 1 - side)
    squares = (reference.fold(error, size).real if folded else error) ** 2
    gray = np.arange(side) ^ np.arange(side) >> 1
    ones = [gray >> bit & 1 == 1 for bit in reversed(range(side.bit_length() - 1))]
    return np.transpose([squares[:, one].min(1) - squares[:, ~one].min(1) for one in ones]) / mse


@pytest.mark.parametrize("n_streams", [1, 3, 8, 17, 100])
@pytest.mark.parametrize("symbols", [1, 7, 32])
def test_matches_a_search_at_awkward_sizes(simd, n_streams, symbols):
    rng = np.random.default_rng([n_streams, symbols])
    qam, folded = 4 ** rng.integers(1, 6, n_streams), rng.integers(0, 2, n_streams)
    mse = 10 ** rng.uniform(-0.5, 2, n_streams)
    soft = 1.5 * np.sqrt(qam) * reference.gaussian(rng, symbols, n_streams)
    exact = np.hstack(
        [
            searched_ratios(part(soft[:, i]), qam[i], folded[i], mse[i])
            for i in range(n_streams)
            for part in (np.real, np.imag)
        ]
    )
    expected = np.clip(_code.LLR_SCALE * exact, -_code.LLR_LIMIT, _code.LLR_LIMIT)
    np.testing.assert_allclose(_code.demap(soft, qam, folded, mse), expected, atol=0.501)


def test_what_is_not_finite_says_nothing(simd):
    soft = [[complex(np.nan, np.inf), 1e30 - 1e30j, 1 + 1j, 1 + 1j, 1 - 1j]]
    ratios = _code.demap(soft, [4] * 5, [1, 0, 0, 1, 0], [1, 1, np.nan, np.inf, 0])
    assert ratios.tolist() == [[0] * 8 + [-_code.LLR_LIMIT, _code.LLR_LIMIT]]


def test_no_streams_and_bad_sizes():
    assert _code.demap(np.zeros((3, 0)), [], [], []).shape == (3, 0)
    with pytest.raises(InputError, match="QAM size"):
        _code.demap([[0]], [8], [0], [1])
