"""A user who does what the messages say gets the right plan, and always learns what was read."""

import json
import re

import numpy as np
import pytest
from channel_writers import gaussian, multipath
from gnuradio.thpofdma import allocate
from gnuradio.thpofdma.cli.main import main

H = multipath()


@pytest.fixture
def run(tmp_path, capsys):
    def run(values, *options, command="allocate"):
        np.save(tmp_path / "H.npy", values)
        status = main([command, "--channel", str(tmp_path / "H.npy"), "--json", *options])
        return status, *capsys.readouterr()

    return run


def power_after_the_advice(run, values, flag):
    status, out, err = run(values)
    assert (status, out) == (2, "")
    assert "read as subcarrier,user,rx,tx" in err
    advice = re.search(rf"{flag} [\d,-]+", err)[0]
    status, out, err = run(values, *advice.split())
    assert (status, err) == (0, "")
    return advice, json.loads(out)["power"]


@pytest.mark.parametrize("junk", [3 + 3j, np.outer([1, 2j], [1, 2, 3, 4])])
def test_junk_in_the_guards(run, junk):
    guards, stored = [0, 1, 2, 61, 62], H.copy()
    stored[guards] = junk
    advice, power = power_after_the_advice(run, stored, "--skip-subcarriers")
    assert advice == "--skip-subcarriers 0-2,61-62"
    assert power == pytest.approx(allocate(np.delete(H, guards, 0)).power)


def test_a_user_that_is_all_zeros(run):
    stored = H.copy()
    stored[:, 2] = 0
    advice, power = power_after_the_advice(run, stored, "--users")
    assert advice == "--users 0-1,3-5"
    assert power == pytest.approx(allocate(np.delete(H, 2, 1)).power)


def test_too_many_users_for_the_subcarriers(run):
    status, _, err = run(multipath((8, 40, 1, 2)), "--axes", "subcarrier,user,rx,tx")
    assert status == 2
    assert "--users" in err


def test_guards_that_hold_noise_are_pointed_out(run):
    stored = H.copy()
    stored[[0, 1, 63]] *= 0.01
    status, out, _ = run(stored)
    assert status == 0
    assert "3 faint subcarriers that --skip-subcarriers 0-1,63" in json.loads(out)["channel"]


@pytest.mark.parametrize("level", [0.02, 300])
def test_noise_or_loud_junk_that_would_decide_the_plan_is_named(run, level):
    """A 20 MHz packet in an 80 MHz capture, and a capture with garbage in its guards."""
    band = np.r_[134:160, 161:187] if level < 1 else np.r_[12:246]
    stored = level * gaussian(256, 2, 1, 2)
    stored[band] = multipath((256, 2, 1, 2))[band]
    _, _, err = run(stored)
    advice = re.search(r"--skip-subcarriers [\d,-]+", err)[0].split()
    assert advice[1] == ("0-133,160,187-255" if level < 1 else "0-11,246-255")
    assert "taps" not in err
    status, out, err = run(stored, *advice)
    assert (status, err) == (0, "")
    assert json.loads(out)["power"] == pytest.approx(allocate(stored[band]).power)


@pytest.mark.parametrize(("end", "axis"), [("receive", 2), ("transmit", 3)])
def test_an_antenna_without_signal_is_named_and_both_remedies_work(run, end, axis):
    stored = multipath((30, 2, 2, 2))
    np.moveaxis(stored, axis, 0)[1] = 0
    status, _, err = run(stored)
    assert status == 2
    assert f"no signal for {end} antenna 1" in err
    assert run(stored, "--streams", "1")[0] == 0
    assert run(np.delete(stored, 1, axis), "--axes", "subcarrier,user,rx,tx")[::2] == (0, "")


def test_an_antenna_without_signal_is_named_beside_a_question(run):
    """An Intel 5300 has three receive antennas, and csiread pads those that did not send."""
    stored = multipath((30, 2, 3, 2))
    stored[..., 1] = 0
    status, _, err = run(stored)
    assert status == 2
    assert "--axes" in err
    assert "no signal for transmit antenna 1" in err


@pytest.mark.parametrize("command", ["allocate", "loopback", "link"])
def test_a_refusal_says_how_the_file_was_read(run, command):
    status, out, err = run(H, "--users", "1-4", "--subcarriers", "999", command=command)
    assert (status, out) == (2, "")
    assert "read as subcarrier,user,rx,tx, users 1-4 of 0 to 5" in err
