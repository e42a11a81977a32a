"""Version 3 in the wide case, through `link`: one short drop of each of the manual's tables."""

import json

import numpy as np
import pytest
from gnuradio.thpofdma import LinkSettings

from support.command import command, command_json

pytestmark = pytest.mark.unsanitized

WIDE = ("link", "--scenario", "wide", "--scheme", "thp-eigen", "--cfo", 0.3)
FIXED_RATES = ("--qam", 64, "--code-rate", "2/3", "--mse", 1.1, "--no-resend")


def wide(*options, frames=8, settle=20):
    return command_json(*WIDE, *options, "--frames", frames, "--settle", settle)


def each(result, key):
    return np.array([user[key] for user in result["users"]])


def test_version_2_has_the_rates_that_its_format_gives():
    result = wide("--link-version", 2, frames=3, settle=8)
    frames_a_second = 20e6 / (302 * 272)
    block = (96 * 4 * 256 // 2 - 6) // 8 - 4  # bytes
    assert result["bit_rate"] == pytest.approx(8 * 8 * block / 1.012 * frames_a_second, rel=0.03)
    assert result["report_bit_rate"] == pytest.approx(8 * 8 * (192 * 64 + 48) * frames_a_second)
    assert result["energy_over_reference_db"] == pytest.approx(0.5, abs=0.3)


def test_fixed_rates_carry_200_mbit_a_second_on_small_reports():
    result = wide(*FIXED_RATES, frames=4)
    assert result["settings"]["version"] == 3
    assert result["bit_rate"] >= 200e6
    assert result["energy_over_reference_db"] <= 0.6
    assert 3.5e6 < result["report_bit_rate"] < 4.5e6
    assert result["overhead"] <= 0.1


def test_fixed_rates_deliver_on_a_flawed_radio_at_3_hz_with_nothing_resent():
    options = ("--radio", "b210", "--doppler", 3, "--frames", 10, "--settle", 24, "--json")
    result = json.loads(command(*WIDE, *FIXED_RATES, *options).stdout)
    assert each(result, "packets_ok").sum() >= 0.99 * each(result, "packets_sent").sum()
    assert not each(result, "packets_corrupt").any()
    assert result["goodput"] >= 9


def test_1200_subcarriers_and_16_users_leave_most_symbols_to_the_data():
    assert LinkSettings(1200, 16, 2, 8, 2048, 144, version=3).overhead <= 0.15


@pytest.mark.parametrize(("offered", "most_db"), [(4.7, -7.3), (0.47, -13), (0, -14.2)])
def test_the_energy_follows_the_load(offered, most_db):
    result = wide("--load", offered * 20e6 / 8)
    assert result["energy_over_reference_db"] <= most_db
    assert result["goodput"] == pytest.approx(offered, rel=0.05)
    assert not offered or result["delay"]["median_frames"] <= 2.7


@pytest.mark.parametrize(
    ("doppler", "limit_db", "goodput", "least_share"),
    [(0, 0, 10.5, 0.9), (10, 10, 9.5, 0.72), (20, 10, 4.3, 0.7)],
)
def test_full_queues_share_what_the_power_and_the_movement_allow(
    doppler, limit_db, goodput, least_share
):
    result = wide("--doppler", doppler, "--limit-db", limit_db, frames=24, settle=36)
    assert result["goodput"] >= goodput
    assert each(result, "bit_rate").min() >= least_share * each(result, "bit_rate").mean()
    assert result["energy_over_reference_db"] <= limit_db + 0.5


def test_a_flawed_radio_lost_reports_and_jamming_lose_no_packet():
    rough = ("--radio", "b210", "--doppler", 8, "--report-loss", 0.2, "--jamming", 0.1)
    result = wide(*rough, frames=14)
    assert each(result, "bad_headers").sum() > 0
    assert result["goodput"] > 4.1
    assert each(result, "packets_ok").tolist() == each(result, "packets_sent").tolist()
