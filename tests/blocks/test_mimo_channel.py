import numpy as np
import pmt
import pytest
from gnuradio import thpofdma
from scipy import signal, stats

from support import flow
from support.reference import gaussian


@pytest.mark.parametrize(
    ("length", "block_len"), [(1, 0), (5, 0), (300, 0), (1, 3), (70, 50), (9, 150)]
)
def test_matches_scipy_convolution(simd, length, block_len):
    rng = np.random.default_rng(length)
    taps, x = gaussian(rng, 2, 2, 3, length) / np.sqrt(length), gaussian(rng, 3, 900)
    y, _ = flow.through(thpofdma.mimo_channel(taps, 0, block_len=block_len), x, n_outputs=4)
    expected = [
        sum(signal.lfilter(path, 1, sent) for path, sent in zip(paths, x, strict=True))
        for paths in taps.reshape(4, 3, length)
    ]
    np.testing.assert_allclose(y, expected, atol=2e-5)


def test_noise_is_white_circular_gaussian_at_each_users_power(simd):
    channel = thpofdma.mimo_channel(np.zeros((2, 2, 1, 1)), [4, 1e-18], seed=5)
    y, _ = flow.through(channel, [np.zeros(40_000)], n_outputs=4)
    unit = y / np.array([[2], [2], [1e-9], [1e-9]])
    parts = np.sqrt(2) * np.vstack([unit.real, unit.imag])
    with_next_sample = np.vstack([parts[:, 1:], parts[:, :-1]])
    np.testing.assert_allclose(np.cov(with_next_sample), np.eye(16), atol=0.03)
    assert stats.kstest(parts.ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize("block_len", [0, 10])
def test_output_depends_on_the_seed_and_not_on_the_chunks(block_len):
    rng = np.random.default_rng(0)
    taps, x = gaussian(rng, 2, 1, 2, 6), gaussian(rng, 2, 1000)

    def output(seed, max_items):
        channel = thpofdma.mimo_channel(taps, 1, seed, block_len)
        y, sinks = flow.through(
            channel, x, 2, tags=[flow.tag(321, "mark", pmt.PMT_T)], max_items=max_items
        )
        assert [flow.tag_offsets(sink, "mark") for sink in sinks] == [[321], [321]]
        return y

    assert (output(1, 13) == output(1, 10**8)).all()
    assert (output(1, 13) != output(2, 13)).all()


@pytest.mark.parametrize("block_len", [0, 4])
def test_setters(block_len):
    channel = thpofdma.mimo_channel(np.ones((1, 1, 1, 2)), 1, block_len=block_len)
    channel.set_taps([[[[0, 2j]]]])
    channel.set_noise_power(0)
    with pytest.raises(thpofdma.InputError, match="shape of the old"):
        channel.set_taps(np.ones((1, 1, 1, 3)))
    y, _ = flow.through(channel, [[1, 2, 3, 4]])
    np.testing.assert_allclose(y, [[0, 2j, 4j, 6j]], atol=1e-6)
