import numpy as np
import pytest
from gnuradio import thpofdma


@pytest.mark.parametrize(
    ("name", "shape", "taps", "power_db"),
    [
        ("S1", (64, 16, 1, 2), 16, 27.1),
        ("S2", (32, 16, 2, 4), 8, 26.9),
        ("S3", (16, 16, 4, 8), 4, 25.7),
    ],
)
def test_scenarios_match_an_independent_model_of_the_cell(name, shape, taps, power_db):
    scenario = thpofdma.SCENARIOS[name]
    assert (scenario.draw(0).shape, scenario.draw_taps(0).shape[3]) == (shape, taps)
    plans = [thpofdma.allocate(scenario.draw(seed)) for seed in range(200)]
    assert all((plan.streams == 8).all() for plan in plans)
    mean_db = 10 * np.log10(np.mean([plan.power for plan in plans]))
    assert mean_db == pytest.approx(power_db, abs=0.4)


def test_impulse_and_frequency_response_are_inverses():
    H = thpofdma.SCENARIOS["S3"].draw(1)
    delay = np.zeros((1, 1, 1, 2))
    delay[..., 1] = 1
    np.testing.assert_allclose(thpofdma.frequency_response(thpofdma.impulse_response(H), 16), H)
    np.testing.assert_allclose(thpofdma.frequency_response(delay, 4).ravel(), [1, -1j, -1, 1j])


def test_the_wide_scenario_has_its_gains_delays_and_spacing():
    wide = thpofdma.SCENARIOS["wide"]
    power = np.mean([abs(wide.draw_taps(seed)) ** 2 for seed in range(300)], axis=(0, 2, 3))
    np.testing.assert_allclose(10 * np.log10(power.sum(axis=1)), np.linspace(0, 20, 8), atol=0.15)
    profile = (power / power.sum(axis=1, keepdims=True)).mean(axis=0)
    np.testing.assert_allclose(profile[2:] / profile[:-2], 1 / np.e, rtol=0.04)  # 100 ns apart
    turns = np.outer((np.arange(192) - 96) * 78125, np.arange(wide.n_taps) / 20e6)
    expected = np.einsum("nd,krtd->nkrt", np.exp(-2j * np.pi * turns), wide.draw_taps(4))
    np.testing.assert_allclose(wide.draw(4), expected, atol=1e-10)


def test_a_released_scenario_prints_as_stored_studies_know_it():
    text = "Scenario(n_subcarriers=32, n_rx=2, n_tx=4, bandwidth=5000000.0, n_users=16)"
    assert repr(thpofdma.SCENARIOS["S2"]) == text
