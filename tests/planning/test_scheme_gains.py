"""What each scheme costs against the paper's, on the paper's scenarios."""

import numpy as np
import pytest
from gnuradio.thpofdma import allocate
from gnuradio.thpofdma.channels import SCENARIOS
from gnuradio.thpofdma.study.transmission import emitted_power

# Planned power in dB on S1, S2 and S3, from separate float64 models.
EXPECTED_DB = {
    "thp-tx": (0.0, 0.0, -0.3),
    "bd": (0.8, 2.0, 3.4),
    "zf-tx": (0.8, 2.4, 4.6),
    "lin-lin": (4.0, 7.6, 10.0),
}


@pytest.mark.parametrize(("index", "name"), list(enumerate(["S1", "S2", "S3"])))
def test_baselines_cost_what_the_models_say(index, name):
    drops = [SCENARIOS[name].draw(seed) for seed in range(60)]
    paper = np.array([allocate(channel).power for channel in drops])
    for scheme, expected in EXPECTED_DB.items():
        powers = [allocate(channel, scheme).power for channel in drops]
        assert np.mean(10 * np.log10(powers / paper)) == pytest.approx(expected[index], abs=0.3)


@pytest.mark.parametrize(("name", "gain_db"), [("S2", 2.3), ("S3", 4.3)])
def test_thp_eigen_emits_less_for_the_same_streams(name, gain_db):
    rng = np.random.default_rng(0)
    gains = []
    for _ in range(200):
        channel = SCENARIOS[name].draw(rng)
        paper, eigen = allocate(channel, "thp-lin"), allocate(channel, "thp-eigen")
        assert np.array_equal(paper.streams, eigen.streams)
        gains.append(10 * np.log10(emitted_power(paper, rng) / emitted_power(eigen, rng)))
    assert np.mean(gains) >= gain_db


@pytest.mark.parametrize("n_users", [1, 2, 3])
def test_thp_eigen_gives_few_users_several_streams_of_a_subcarrier(n_users):
    channel = SCENARIOS["S3"].draw(2)[:, :n_users]
    paper, eigen = allocate(channel, "thp-lin"), allocate(channel, "thp-eigen")
    assert np.array_equal(paper.streams, eigen.streams)
    assert eigen.power <= paper.power * (1 + 1e-5)
    assert (eigen.owner == 0).sum(axis=1).max() > 1
    heard = channel[np.arange(16)[:, None], eigen.owner]
    coupling = np.einsum("nsr,nsrt,ntu->nsu", eigen.receive, heard, eigen.forward)
    wanted = eigen.feedback + np.eye(eigen.owner.shape[1]) * (eigen.owner >= 0)[..., None]
    assert np.allclose(coupling, wanted, atol=1e-3)
