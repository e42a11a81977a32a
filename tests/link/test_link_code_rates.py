"""The decisions of a version 3 base station, on scripted reports."""

import dataclasses

import numpy as np
import pytest
from gnuradio.thpofdma import InputError
from gnuradio.thpofdma.link.station.policy import Policy
from scripted_station import EVERYONE, SETTINGS, Script, db

VERSION_3 = dataclasses.replace(SETTINGS, version=3)
ENDLESS = 10**7  # bytes


def queued(waiting, settings=VERSION_3, **options):
    script = Script(settings=settings, **options)
    for user, size in zip(script.controller.users, np.broadcast_to(waiting, 4), strict=True):
        user.waiting = int(size)
    return script


def frame_bytes(now):
    return np.array(now["payload_bits"]) * VERSION_3.data_symbols / 8


def test_a_frame_has_room_for_what_waits_and_little_more():
    waiting = np.array([2000, 0, 500, 4000])
    now = queued(waiting).run(3)
    assert (now["served"], now["limited_by"][1], now["bits"][1]) == (EVERYONE, "load", 0)
    assert (frame_bytes(now) >= waiting).all()
    assert frame_bytes(now).sum() < 1.1 * waiting.sum()


def test_a_lone_byte_gets_room_for_its_framing_too():
    short = dataclasses.replace(VERSION_3, resource_block=1, data_symbols=64)
    assert 18 <= queued([1, 0, 0, 0], short).run(3)["payload_bits"][0] * 64 / 8 < 30


def test_with_empty_queues_only_a_head_is_sent_and_it_is_just_readable():
    script = queued(0, gains=[1e2, 2e4, 4e4, 8e4])
    now = script.run(3)
    assert (script.plan, now["served"], now["limited_by"]) == (None, EVERYONE, ["load"] * 4)
    assert script.decision.head == pytest.approx(
        script.controller.policy.levels.readable(script.decision.forecast)
    )


def test_under_the_limit_light_users_get_all_and_the_rest_share_equally():
    now = queued([200, ENDLESS, ENDLESS, ENDLESS], gains=[200, 100, 400, 1600]).run(8)
    light, *rest = frame_bytes(now)
    assert 200 <= light < 300
    assert min(rest) > 0.9 * max(rest)
    assert now["limited_by"] == ["load", "power", "power", "power"]
    assert -15.5 < now["data_dbfs"] <= -15


def test_a_new_power_limit_changes_the_rates():
    script = queued(ENDLESS, gains=[200, 100, 400, 1600])
    before = script.run(5)
    script.controller.policy = script.controller.policy.changed(backoff_db=21)
    after = script.run(5)
    assert -21.5 < after["data_dbfs"] <= -21
    assert frame_bytes(after).sum() < 0.8 * frame_bytes(before).sum()


def test_lost_blocks_buy_a_margin_under_the_codes_threshold():
    def power(lost):
        script = queued(2000, gains=[200, 100, 400, 1600])
        return script.run(12, packets=(100 - lost, lost))["data_dbfs"]

    assert 1 < power(5) - power(0) < 4


def test_a_weak_user_can_follow_the_tracking_carriers_under_a_light_load():
    levels = Policy(VERSION_3).levels
    assert levels.tracking(1e-5, 100) == pytest.approx(0.01)
    assert levels.tracking(0.02, 100) == pytest.approx(0.02)


def test_each_user_may_have_its_own_code_rate_and_gets_the_mse_that_it_bears():
    rates = [1 / 3, 1 / 2, 2 / 3, 5 / 6]
    now = Script(settings=VERSION_3, code_rate=rates, qam=64).run(3)
    assert now["code_rate"] == pytest.approx(rates)
    assert now["payload_bits"] == pytest.approx(192 * np.array(rates))
    # From capacity. The SNR is the variance of 64-QAM, 42, over the MSE.
    gaps = db(42 / np.array(now["mse_target"]) / (2 ** (6 * np.array(rates)) - 1))
    assert 2 < gaps.min() < gaps.max() < 5


def test_a_smaller_qam_stays_as_far_from_the_codes_threshold():
    now = Script([45, 2e4, 4e4, 8e4], settings=VERSION_3, code_rate=0.5, mse=0.05).run(20)
    assert now["qam"] == [4, 16, 16, 16]
    assert now["mse_target"][0] < 0.95 * now["mse_target"][1]


@pytest.mark.parametrize(
    ("settings", "options", "remedy"),
    [
        *(
            (VERSION_3, {name: value}, f"{name} has no place.*giving code_rate")
            for name, value in {
                "mse": 1,
                "qam": 4,
                "streams": 1,
                "subcarriers": 8,
                "bits": 8,
            }.items()
        ),
        (VERSION_3, {"adapt": False}, "give code_rate"),
        (VERSION_3, {"code_rate": 0.95}, "1/3 to 9/10"),
        (SETTINGS, {"code_rate": 0.5}, "version=3"),
    ],
)
def test_targets_that_have_no_place_are_refused_with_the_remedy(settings, options, remedy):
    with pytest.raises(InputError, match=remedy):
        Policy(settings, **options)
