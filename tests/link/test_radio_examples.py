"""The examples for radios, on the mocks of mock_radios.py. No device is opened."""

import json
import os
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest

from support.command import ROOT

pytestmark = pytest.mark.unsanitized

DRIVERS = ("uhd", "soapy")
FRAMES = 30


def python(*arguments, **environment):
    line = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        line, env=os.environ | environment, capture_output=True, text=True, timeout=200
    )


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    examples = [ROOT / "examples" / f"link_{driver}.grc" for driver in DRIVERS]
    result = python(
        shutil.which("grcc"), "-o", folder, *examples, GRC_BLOCKS_PATH=str(ROOT / "grc")
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return {driver: (folder / f"link_{driver}.py").read_text() for driver in DRIVERS}


@pytest.fixture
def run(programs, tmp_path):
    def run(driver, *changes, gain=30, frames=FRAMES, mishap=""):
        """`changes` are old and new text of the program, in turn."""
        text = programs[driver]
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        program = tmp_path / f"link_{driver}.py"
        program.write_text(text)
        headless = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
        result = python(
            Path(__file__).with_name("drive_radio_example.py"),
            program,
            frames,
            gain,
            mishap,
            **headless,
        )
        return json.loads(result.stdout) if result.returncode == 0 else result.stderr

    return run


def carries_packets(seen, failed_blocks=0):
    assert isinstance(seen, dict), seen
    return seen["station"]["served"] == [0, 1] and all(
        each["packets_ok"] >= 20
        and each["blocks_failed"] <= failed_blocks
        and each["packets_lost"] == 0
        and each["mse"] < 0.35
        for each in seen["terminals"]
    )


@pytest.mark.parametrize("driver", DRIVERS)
def test_example_carries_packets_and_says_that_it_is_untried(run, programs, driver):
    seen = run(driver)
    assert carries_packets(seen), seen
    assert seen["station"]["reports_late"] == 0
    assert "has not met hardware" in programs[driver]
    assert "real_time=True" in programs[driver]


@pytest.mark.parametrize(("driver", "mishap"), [*product(DRIVERS, ["stall"]), ("uhd", "overflow")])
def test_a_gap_in_the_samples_loses_no_packet(run, driver, mishap):
    seen = run(driver, mishap=mishap)
    assert carries_packets(seen, failed_blocks=10), seen
    assert all(each["frame"] > FRAMES - 8 for each in seen["terminals"])
    if mishap == "stall":
        assert seen["missing"] > 25
        assert (seen["late"] > 25) == (driver == "uhd")


def test_a_b210_is_on_frequency_at_a_rate_that_is_its_master_clock(run):
    rates = "samp_rate = samp_rate = 1e6", "samp_rate = samp_rate = 10e6"
    assert run("uhd", *rates, frames=0)["frequencies"] == [2.45e9] * 2
    whole_offset = "frequency, lo_offset", "frequency, samp_rate"
    assert run("uhd", *rates, *whole_offset, frames=0)["frequencies"] == [2.46e9] * 2


def test_a_bladerf_keeps_its_own_calibration(run):
    assert run("soapy", frames=0)["calibrated"] == [True, True]
    assert run("soapy", "== 'bladerf'", "== ''", frames=0)["calibrated"] == [False, False]


def test_too_much_gain_still_carries_packets_and_is_named(run):
    enough, too_much = (run("uhd", gain=gain) for gain in (30, 45))
    # The first plan rests on a single report, of a frame so loud that the receiver clipped.
    assert carries_packets(too_much, failed_blocks=1), too_much
    needed_dbfs = enough["station"]["data_dbfs"] - 15
    assert too_much["station"]["excess_gain_db"] == pytest.approx(-40 - needed_dbfs, abs=3)


def test_uhd_with_untimed_bursts_would_fail(run):
    seen = run("uhd", "),\n            '',\n", "),\n            'packet_len',\n")
    assert sum(each["blocks_failed"] for each in seen["terminals"]) > 0, seen


def test_soapy_with_an_empty_length_tag_would_send_nothing(run):
    rate = "self.radio_tx.set_sample_rate"
    seen = run("soapy", rate, f"self.radio_tx.set_length_tag_name(''); {rate}")
    assert [each["frames"] for each in seen["terminals"]] == [0, 0]


def test_a_bladerf_would_refuse_companions_default_of_dc_removal(run):
    assert "automatic DC removal" in run("soapy", "offset_mode(0, False)", "offset_mode(0, True)")
