"""`gr-thpofdma link` and `decode`."""

import hashlib
import json
import shutil
import sys

import numpy as np
import pytest
from gnuradio.thpofdma.cli.link_report import progress

from support.command import command, command_json, measured_channel
from support.reference import gaussian
from support.rough_channels import rough_channel

pytestmark = pytest.mark.unsanitized

IMPAIRED = ("--spread-db", 20, "--cfo", 0.3, "--mse", 0.25)


@pytest.fixture(scope="module")
def channel(tmp_path_factory):
    path = tmp_path_factory.mktemp("channel") / "H.npy"
    np.save(path, np.fft.fft(gaussian(np.random.default_rng(0), 3, 3, 2, 4), 16, axis=0))
    return path


@pytest.fixture(scope="module")
def recording(channel):
    name = channel.with_name("prise réelle")
    options = ("--packets", 20, "--record", name, "--record-user", 2, "--cfo", 0.4)
    return name, command_json("link", "--channel", channel, *options)


def assert_delivers(result, packets):
    for user in result["users"]:
        counts = user["packets_sent"], user["packets_ok"], user["packets_corrupt"]
        assert counts == (packets, packets, 0)
    assert result["pilot_boost_db"] <= 3
    assert result["clipped"] == 0


def test_s2_at_20_db_spread_delivers_everything_within_half_a_db():
    result = command_json("link", "--scenario", "S2", *IMPAIRED, "--packets", 200)
    assert_delivers(result, 200)
    assert 0 < result["implementation_loss_db"] < 0.5
    assert result["overhead"] == pytest.approx(54 / 310)
    assert result["goodput"] == pytest.approx(16 * 8 * (511 - 4) * 100 / 112 / 24800, rel=0.01)
    snr = [user["snr_db"] for user in result["users"]]
    assert max(snr) - min(snr) == pytest.approx(20, abs=1.5)
    assert len({user["cfo"] for user in result["users"]}) == 16
    for user in result["users"]:
        assert user["cfo_measured"] == pytest.approx(user["cfo"], abs=1e-3)


@pytest.mark.parametrize(
    ("scenario", "scheme"), [("S1", "thp-lin"), ("S2", "thp-eigen"), ("S3", "thp-lin")]
)
def test_every_scenario_survives_10_ppm(scenario, scheme):
    options = (
        "--scenario",
        scenario,
        "--scheme",
        scheme,
        "--clock-ppm",
        10,
        "--packets",
        30,
        "--settle",
        8,
    )
    result = command_json("link", *IMPAIRED, *options)
    assert_delivers(result, 30)
    assert result["implementation_loss_db"] < 1
    for user in result["users"]:
        assert user["clock_ppm_measured"] == pytest.approx(user["clock_ppm"], abs=4)


@pytest.mark.parametrize("link", [(), ("--link-version", 3, "--code-rate", "1/2", "--mse", 0.25)])
def test_packets_longer_than_the_run_arrive_and_count_in_part(channel, link):
    options = ("link", "--channel", channel, *link, "--packet-size", 4000, "--settle", 6)
    short, long = (command_json(*options, "--frames", frames) for frames in (2, 20))
    assert [user["packets_ok"] for user in short["users"]] == [1, 1, 1]
    assert short["goodput"] == pytest.approx(long["goodput"], rel=0.003)


def test_a_load_is_carried_with_the_delay_of_one_plan_and_one_frame(channel):
    result = command_json("link", "--channel", channel, "--load", 4e5, "--settle", 6)
    assert [user["bit_rate"] for user in result["users"]] == pytest.approx([4e5] * 3, rel=0.03)
    assert 2 < result["delay"]["median_frames"] < 2.5 < result["delay"]["p99_frames"] < 3
    idle = command_json("link", "--channel", channel, "--load", 0, "--settle", 6, "--frames", 3)
    assert (idle["goodput"], idle["delay"], idle["energy_per_bit_db"]) == (0, None, None)


def test_jamming_costs_its_share_of_the_frames_and_lost_reports_cost_nothing(channel):
    options = ("link", "--channel", channel, "--open-loop", "--frames", 30, "--json")
    jammed = json.loads(command(*options, "--jamming", 0.1).stdout)["users"]
    assert all(1 <= user["bad_headers"] <= 3 for user in jammed)
    for user in jammed:
        assert 0.75 < user["packets_ok"] / user["packets_sent"] < 0.9
    assert command(*options, "--report-loss", 0.3, "--settle", 10).returncode == 0
    assert json.loads(command(*options, "--report-loss", 1).stdout)["goodput"] == 0


def test_joules_for_each_bit_are_the_watts_over_the_bit_rate():
    place = ("--distances", "40,80", "--carrier", 3.5e9, "--noise-figure", 7)
    result = command_json("link", *place, "--power-limit", "20dBm", "--frames", 4, "--settle", 6)
    assert result["power_limit_dbm"] == pytest.approx(20)
    watts = 10 ** (result["power_emitted_dbm"] / 10 - 3)
    assert result["energy_per_bit_joules"] == pytest.approx(watts / result["bit_rate"])
    # The plan has the same link budget, but for subcarriers twice as far apart.
    planned = command_json("allocate", *place)["power_dbm"] - 3.01
    assert result["power_measured_dbm"] == pytest.approx(planned, abs=1.5)


def test_progress_is_shown_only_on_a_terminal(capsys, monkeypatch):
    for is_terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=is_terminal: answer)
        with progress() as count:
            count(4, 60)
        assert ("frame 5 of 60" in capsys.readouterr().err) == is_terminal


def test_a_measured_channel():
    path = measured_channel("polyu_intel5300_2x1.npz")
    assert_delivers(command_json("link", "--channel", path, "--packets", 10), 10)


def test_a_channel_of_8_bit_values(tmp_path):
    np.save(tmp_path / "H.npy", rough_channel("8-bit values"))
    assert_delivers(
        command_json("link", "--channel", tmp_path / "H.npy", "--packets", 10, "--settle", 8), 10
    )


def test_version_1_and_the_options_of_the_loop(channel):
    old = command_json(
        "link", "--channel", channel, "--link-version", 1, "--report-delay", 3, "--frames", 5
    )
    assert (old["settings"]["version"], old["report_delay"], old["frames"], old["frames_busy"]) == (
        1,
        3,
        11,
        5,
    )
    options = ("--packet-loss", 0.01, "--scheme", "thp-loaded", "--bits", 64, "--frames", 20)
    floating = command_json("link", "--channel", channel, *options)
    assert all(user["mse_measured"] > 0.45 for user in floating["users"])
    new = command_json("link", "--channel", channel, "--radio", "b210", "--frames", 5)
    assert [user["cfo_measured"] for user in new["users"]] == pytest.approx(
        [user["cfo"] for user in new["users"]], abs=0.002
    )


def test_the_same_seed_gives_the_same_result(channel):
    options = ("link", "--channel", channel, "--packets", 10, "--doppler", 1, "--clock-ppm", 5)
    first, again = (command_json(*options) for _ in range(2))
    assert first["frames"] == again["frames"]
    for one, other in zip(first["users"], again["users"], strict=True):
        assert one == pytest.approx(other, rel=1e-2)  # the stock rotator rounds by chunk


def test_shedding_is_said_and_misses_the_target(channel):
    result = command(
        "link", "--channel", channel, "--spread-db", 20, "--power-limit", 40, "--open-loop"
    )
    assert result.returncode == 1
    assert result.stdout.count("SHED") == 1
    assert "shedding user" in result.stderr
    assert "400 of 600" in result.stderr


def test_a_link_that_nobody_hears_ends(channel):
    result = command("link", "--channel", channel, "--power-limit", 1e-6, "--json")
    assert result.returncode == 1
    assert json.loads(result.stdout)["implementation_loss_db"] is None


def test_a_recording_is_valid_sigmf(recording):
    sigmffile = pytest.importorskip("sigmf.sigmffile")
    opened = sigmffile.fromfile(f"{recording[0]}.sigmf-meta")
    opened.validate()
    stored = np.fromfile(f"{recording[0]}.sigmf-data", "<c8").reshape(-1, 2)
    np.testing.assert_array_equal(opened.read_samples(), stored)


def test_a_recording_decodes_to_the_packets_sent(recording, tmp_path):
    name, sent = recording
    result = command_json("decode", f"{name}.sigmf-data", "--output", tmp_path / "packets")
    assert (result["user"], result["frames"], result["packets_ok"]) == (2, sent["frames"], 20)
    assert result["cfo"] == pytest.approx(sent["users"][2]["cfo"], abs=1e-3)
    assert result["mse"] == pytest.approx(sent["users"][2]["mse_measured"], rel=0.1)
    expected = (hashlib.shake_128(f"0 2 {index}".encode()).digest(100) for index in range(20))
    assert (tmp_path / "packets").read_bytes() == b"".join(expected)


def test_a_recording_cut_short_decodes_as_far_as_it_goes(recording, tmp_path):
    shutil.copy(f"{recording[0]}.sigmf-meta", tmp_path / "cut.sigmf-meta")
    data = np.fromfile(f"{recording[0]}.sigmf-data", np.uint8)
    data[: len(data) // 2 | 1].tofile(tmp_path / "cut.sigmf-data")
    assert command_json("decode", tmp_path / "cut")["frames"] == pytest.approx(
        recording[1]["frames"] / 2, abs=1
    )
    data[:999].tofile(tmp_path / "cut.sigmf-data")
    assert command("decode", tmp_path / "cut").returncode == 1


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("link", "--cfo", "nan"), "--cfo"),
        (("link", "--data-symbols", 65), "multiple of 8"),
        (("link", "--noise-power", 0), "noise_power"),
        (("link", "--record", "missing/capture"), "missing/capture"),
        (("link", "--record", "capture", "--record-user", 16), "user 16"),
        (("link", "--packet-loss", 0.01, "--open-loop"), "closed loop"),
        (("link", "--cfo", 1000), "0 to 2 subcarrier spacings"),
        (("link", "--code-rate", "2/3"), "--link-version 3"),
        (("link", "--scenario", "wide", "--mse", 0.25), "--code-rate"),
        (("link", "--report-delay", 0), "--report-delay"),
        (("decode", "capture"), "capture.sigmf-meta"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(arguments, named, tmp_path):
    result = command(*arguments, cwd=tmp_path)
    assert result.returncode == 2
    assert named in result.stderr
    assert "Traceback" not in result.stderr
    assert list(tmp_path.iterdir()) == []
