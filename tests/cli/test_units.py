"""Answers in dBm, and slips of unit or sign."""

import json

import numpy as np
import pytest
from gnuradio import thpofdma
from gnuradio.thpofdma.cli.main import main

from support.command import ROOT, command_json

CELL = ("--distances", "20,60", "--carrier", "3.5e9", "--noise-figure", "7")


@pytest.fixture
def run(capsys):
    def in_this_process(line):
        try:
            status = main(line.split())
        except SystemExit as refusal:
            status = refusal.code
        return status, *capsys.readouterr()

    return in_this_process


def test_a_link_budget_is_the_one_worked_by_hand(run):
    """One antenna at each end, 50 m apart at 3.5 GHz; 64 subcarriers of 156.25 kHz."""
    path_loss = 63.33 + 27.96  # free space to 10 m, and 40 log(50 / 10)
    noise = -173.98 + 70.00 + 7  # kT in dBm/Hz, 10 MHz, and the noise figure
    snr = 16.02  # 16-QAM has a variance of 10, over an MSE of 0.25
    cell = thpofdma.Scenario(64, 1, 1, 10e6, 1, distances=50, carrier=3.5e9, delay_spread=0)
    fade = abs(thpofdma.Scenario(64, 1, 1, 10e6, 1, 100, delay_spread=0).draw(5).flat[0]) ** 2
    plan = thpofdma.allocate(cell.draw(5), noise_power=thpofdma.thermal_noise(cell.spacing, 7))
    assert 10 * np.log10(plan.power * fade * 1e3) == pytest.approx(
        noise + snr + path_loss, abs=0.02
    )

    # S1 has two transmit antennas, whose gains add.
    fade = (abs(thpofdma.Scenario(64, 1, 2, 10e6, 1, 100, delay_spread=0).draw(0)[0]) ** 2).sum()
    line = "--scenario S1 --n-users 1 --distances 50 --carrier 3.5e9 --delay-spread 0"
    result = json.loads(run(f"allocate {line} --noise-figure 7 --json")[1])
    expected = noise + snr + path_loss - 10 * np.log10(fade)
    assert result["power_dbm"] == pytest.approx(expected, abs=0.02)


def test_mean_gains_follow_free_space_and_then_the_fourth_power():
    cell = thpofdma.Scenario(16, 4, 8, 2.5e6, 4, distances=[1, 10, 100, 1000], carrier=2.4e9)
    gains = np.mean([abs(cell.draw(seed)) ** 2 for seed in range(100)], axis=(0, 1, 3, 4))
    np.testing.assert_allclose(-10 * np.log10(gains), [40.05, 60.05, 100.05, 140.05], atol=0.15)


def test_the_delay_spread_is_the_one_asked_for_where_the_samples_resolve_it():
    cell = thpofdma.Scenario(1024, 1, 1, 100e6, delay_spread=200e-9)
    assert cell.rms_delay_spread == pytest.approx(0.911 * 200e-9, rel=0.01)  # cut at five decays


def test_a_file_gives_the_dbm_of_the_scenario_that_it_holds(run, tmp_path):
    H = thpofdma.Scenario(32, 2, 4, 5e6, 2, distances=[20, 60], carrier=3.5e9).draw(0)
    np.save(tmp_path / "H.npy", H)
    read = f"allocate --channel {tmp_path}/H.npy --noise-figure 7"
    drawn, stored = (
        run(line)[1] for line in (f"allocate {' '.join(CELL)}", f"{read} --spacing 156.25e3")
    )
    assert drawn.splitlines()[-1] == stored.splitlines()[-1]
    assert "dBm)" in drawn
    assert "-115.04 dBm on each subcarrier" in stored
    assert "add --spacing" in run(read)[2]


def test_loopback_measures_the_planned_dbm():
    result = command_json("loopback", *CELL, "--symbols", 500)
    assert result["power_measured_dbm"] == pytest.approx(result["power_dbm"], abs=0.3)
    assert result["users"][1]["mse_measured"] == pytest.approx(0.25, rel=0.03)


@pytest.mark.parametrize(
    ("line", "status", "remark"),
    [
        ("allocate --csi-error-db 25", 2, "write -25"),
        ("allocate --csi-error-db 60", 2, "write -60"),
        ("allocate --mse 20", 0, "it is linear, not dB"),
        ("allocate --carrier 3.5", 2, "Hz, as 3.5e9"),
        ("allocate --delay-spread 100", 2, "seconds, as 100e-9"),
        ("allocate --distances 0.1", 2, "metres"),
        ("allocate --distances 20,30 --n-users 3", 2, "2 distances for n_users=3"),
        ("allocate --carrier 3.5e9", 2, "add --noise-figure"),
        ("allocate --noise-figure 7", 2, "add --carrier"),
        ("allocate --noise-figure 7 --carrier 1e9 --noise-power 1", 2, "leave --noise-power out"),
        ("allocate --users 8", 2, "--n-users"),
        ("allocate --channel H.npy --n-users 8", 2, "changes a scenario"),
        ("allocate --channel H.npy --spacing 30", 2, "for 30 kHz write 30e3"),
    ],
)
def test_a_slip_is_named(run, line, status, remark):
    result = run(line)
    assert (result[0], remark in result[2]) == (status, True), result[2]


def test_a_sound_line_gets_no_remark(run):
    assert run("allocate --scheme thp-eigen --mse 2 --csi-error-db -25")[::2] == (0, "")


def test_a_bandwidth_in_megahertz_is_named():
    with pytest.warns(UserWarning, match="taken as 20 Hz; for 20 MHz write 20e6") as caught:
        thpofdma.Scenario(64, 1, 2, bandwidth=20)
    assert caught[0].filename == __file__


def test_the_version_has_one_source(run):
    assert f"VERSION {thpofdma.__version__} " in (ROOT / "CMakeLists.txt").read_text()
    assert run("--version")[:2] == (0, f"gr-thpofdma {thpofdma.__version__}\n")
