"""The base station's decisions at the rates that it was given, on scripted reports."""

import dataclasses
import math

import numpy as np
import pytest
from gnuradio.thpofdma import InfeasibleError, allocate
from gnuradio.thpofdma.link.station.forecast import Horizon
from scripted_station import EVERYONE, SETTINGS, Script, db

FULL = [128] * 4


def test_users_step_from_absent_to_served_to_shed_and_say_why():
    script = Script(gains=[1e4, 1e4, 1e4, 1])
    now = script.run(3, present=[0, 2, 3])
    assert (now["served"], now["shed"]) == ([0, 2], [3])
    assert now["limited_by"] == ["", "absent", "", "header"]
    script.noises[3] = 1e-4
    now = script.run(1)
    assert (now["bits"], now["limited_by"]) == (FULL, [""] * 4)
    assert (now["qam"], now["payload_bits"]) == ([16] * 4, [64] * 4)
    assert [text.split(":")[0] for text in script.warnings] == ["shedding user 3"]


def test_the_margin_settles_on_what_the_terminal_sees_and_a_departure_clears_it():
    script = Script()
    assert script.run(50, [1, 2, 0.5, 100])["margin_db"] == pytest.approx([0, 3, 0, 12], abs=0.06)
    assert script.plan.mse[1] == pytest.approx(0.125, rel=0.03)
    script.run(1, present=[0])
    assert script.run(1, mse=0)["margin_db"] == [0] * 4


def test_one_ruined_frame_costs_under_two_db():
    script = Script()
    script.run(5)
    script.run(1, 1000)
    assert 1 < max(script.run(1)["margin_db"]) < 2


def test_a_user_that_interference_got_shed_comes_back():
    script = Script(csi_error=[0, 0, 0.1, 0.1])
    before = script.run(20)
    assert any(script.run(1, 50)["shed"] for _ in range(30))
    after = script.run(50)
    assert (after["served"], max(after["margin_db"])) == (EVERYONE, pytest.approx(0, abs=0.05))
    assert sum(after["bits"]) >= 0.9 * sum(before["bits"])


@pytest.mark.parametrize(("lost", "change_db"), [(0, 0.65), (3, -0.04), (12, -2.8)])
def test_losses_move_a_floating_mse_towards_their_aim(lost, change_db):
    """The aim is three quarters of 1%, or 3 in 400."""
    script = Script(packet_loss=0.01)
    first = script.run(2)["mse_target"][0]
    last = script.run(11, packets=(400 - lost, lost))["mse_target"][0]
    assert db(last / first) == pytest.approx(change_db, abs=0.1)


def test_a_terminal_that_starts_again_is_not_blamed_for_its_totals():
    script = Script(packet_loss=0.01)
    before = script.run(10, packets=(397, 3))["mse_target"]
    assert script.run(1, arrived=0, lost=0)["mse_target"] == pytest.approx(before)


def test_a_floating_mse_is_lower_for_long_packets_and_for_4_qam():
    def target(packet_bits, **targets):
        script = Script(packet_loss=0.01, **targets)
        script.controller.users[0].packet_bits = packet_bits
        return script.run(3)["mse_target"][0]

    assert target(900, qam=4) < 0.8 * target(900)
    assert target(90000) < 0.85 * target(900)


def test_a_tight_limit_lowers_the_costliest_rate_until_it_lifts():
    script = Script(gains=[45, 2e4, 4e4, 8e4], mse=0.05)
    now = script.run(20)
    assert now["limited_by"] == ["power", "", "", ""]
    assert 0 < now["bits"][0] < 128
    assert -18.5 < now["data_dbfs"] <= -15
    script.noises[0] = 1e-4
    assert script.run(12)["bits"] == FULL


def test_a_user_at_the_limit_does_not_try_to_climb_in_every_frame():
    script = Script(gains=[60, 2e4, 4e4, 8e4], mse=0.05)
    script.run(20)
    settled = script.plan
    script.run(10)
    assert script.plan is settled


def test_of_users_that_cannot_step_down_the_costliest_is_shed():
    script = Script(gains=[2e4, 45, 4e4, 8e4], mse=0.05, adapt=False)
    assert script.run(1)["limited_by"] == ["", "power", "", ""]


def test_rates_fall_before_the_error_has_quadrupled_the_power():
    def inflations(**options):
        for error in np.linspace(0.003, 0.004, 30):
            script = Script(gains=[1e6] * 4, csi_error=error, **options)
            script.run(1)
            grants = script.decision.grants
            yield sum(each.power for each in grants) / sum(each.error_free_power for each in grants)

    assert 3 < max(inflations()) <= 4 < max(inflations(adapt=False))


def picky(blame, refusals):
    """Refuses user 1 its full rate."""

    def scheme(H, **targets):
        if len(H[0]) == 4 and targets["subcarriers"][1] == 16:
            refusals.append(1)
            raise InfeasibleError("no", blame)
        return allocate(H, "thp-eigen", **targets)

    return scheme


@pytest.mark.parametrize("blame", [1, None], ids=["named", "of the oddest gain"])
def test_a_refusal_lowers_the_culprit_who_then_waits_before_it_tries_again(blame):
    refusals = []
    now = Script(gains=[1e4, 1e6, 2e4, 3e4], scheme=picky(blame, refusals)).run(30)
    assert (now["bits"], now["limited_by"]) == ([128, 112, 128, 128], ["", "rank", "", ""])
    assert len(refusals) == 5


def test_a_refusal_for_the_channels_error_says_so_and_spares_users_without_one():
    now = Script(csi_error=[0, 0, 0.02, 0.02]).run(1)
    assert now["limited_by"] == ["", "", "channel error", "channel error"]


def test_a_user_that_claims_to_have_no_noise_costs_the_others_nothing():
    assert Script(gains=[1e4, 1e4, 1e4, 1e25]).run(2)["bits"] == FULL


def test_a_hopeless_user_is_shed_and_not_the_others():
    now = Script(gains=[1e4, 1e4, 1e4, 1e4], mse=[0.25, 0.25, 0.25, 1e-12]).run(1)
    assert (now["bits"], now["limited_by"][3]) == ([128, 128, 128, 0], "power")


def test_each_outage_of_the_scheme_serves_nobody_and_is_told_once():
    broken = []

    def scheme(H, **targets):
        if broken:
            raise ZeroDivisionError("my mistake")
        return allocate(H, "thp-eigen", **targets)

    script = Script(speed=0.01, scheme=scheme)
    for outage in (1, 2):
        assert script.run(10)["served"] == EVERYONE
        broken.append(True)
        now = script.run(5)
        assert (now["served"], now["limited_by"], script.plan) == ([], ["scheme"] * 4, None)
        assert ["my mistake" in text for text in script.warnings] == [True] * outage
        broken.clear()


def test_the_header_takes_its_power_before_the_data():
    script = Script(gains=[12, 2e4, 4e4, 8e4])
    levels = script.controller.policy.levels
    assert script.run(20)["served"] == EVERYONE
    assert script.head_snr == pytest.approx(5, rel=0.06)
    head, data = script.decision.head, sum(grant.power for grant in script.decision.grants) / 32
    assert head > 1.5 * levels.ceiling
    assert SETTINGS.overhead * head + (1 - SETTINGS.overhead) * data < 1.03 * levels.ceiling


def test_the_head_is_louder_for_a_moving_user_whose_data_are_quiet():
    still, moving = (Script([1e3] * 4, speed, qam=4, subcarriers=1) for speed in (0, 0.01))
    still.run(10), moving.run(10)
    assert (still.head_snr, moving.head_snr) == pytest.approx((5, 30), rel=0.06)


def test_the_absent_are_called_ever_more_loudly_and_rarely():
    script, heads = Script(gains=[1e6] * 4), []
    for _ in range(130):
        script.run(1, present=[0, 1, 2])
        heads.append(round(db(script.decision.head)))
    louder = {frame: head - heads[0] for frame, head in enumerate(heads, 1) if head != heads[0]}
    assert louder == {16: 6, 32: 6, 48: 6, 64: 12, 80: 6, 96: 6, 112: 6, 128: 12}


def test_the_head_stays_audible_for_a_while_to_a_user_that_has_gone_silent():
    script = Script(gains=[1e2, 1e6, 1e6, 1e6])
    script.run(1)

    def snr_after(frames):
        script.frame += frames
        script.run(1, present=[1, 2, 3])
        script.run(1, present=[1, 2, 3])  # the first was a call
        return script.decision.head * 1e2

    assert snr_after(1000) == pytest.approx(5, rel=0.1)
    assert snr_after(50) < 0.5


def test_the_floor_is_for_the_slots_in_use():
    full, quarter = (Script([1e8] * 4, subcarriers=count).run(1) for count in (16, 4))
    assert (full["data_dbfs"], quarter["data_dbfs"]) == pytest.approx((-40, -46), abs=0.3)


def test_a_slow_planner_plans_for_the_frames_that_it_reaches():
    def miss_db(pace, frames_later):
        script = Script(speed=0.01)
        now = script.run(20, pace=pace)
        expected = script.decision.forecast.H[:, 0].ravel()
        true = script.channel(script.frame + frames_later + 0.5)[0]
        overlap = abs(np.vdot(expected, true)) / np.linalg.norm(expected) / np.linalg.norm(true)
        return db(1 - overlap**2), db(now["csi_error"][0])

    assert miss_db((0, 1), 3)[0] > -19
    middle, planned_for = miss_db((2, 3), 3)
    assert middle < -33
    assert planned_for == pytest.approx(miss_db((2, 3), 4)[0], abs=2.5)


def test_a_plan_is_kept_until_the_channel_or_the_targets_change():
    script = Script()
    script.run(3)
    first = script.plan
    script.run(5)
    assert script.plan is first
    script.noises[0] *= 1.2
    script.run(1)
    assert script.plan is not first
    script.controller.policy = script.controller.policy.changed(qam=64)
    assert script.run(1)["bits"] == [192] * 4


def test_scatter_in_the_reports_of_the_noise_makes_no_new_plan():
    script = Script()
    script.run(3)
    first, steady = script.plan, script.noises
    for factor in [1.05, 0.95] * 4:
        script.noises = factor * steady
        script.run(1)
    assert script.plan is first


def test_deciding_a_frame_twice_leaves_no_trace():
    def bits(repeats):
        script = Script(gains=[45, 2e4, 4e4, 8e4], mse=0.05)
        script.run(10)
        script.noises[0] = 1e-4
        script.run(1)
        for _ in range(repeats):
            script.controller.decide(Horizon(script.frame), EVERYONE)
        return script.run(1)["bits"]

    assert bits(5) == bits(0) != FULL


def test_a_lone_distorted_report_is_passed_over_and_a_second_is_believed():
    script = Script()
    script.run(3)
    assert script.run(1, distortion=0.02)["csi_error"][0] < 1e-3
    assert script.run(1, distortion=0.02)["csi_error"][0] == pytest.approx(0.02, abs=1e-3)


def test_version_1_takes_each_report_as_it_is():
    now = Script(speed=0.05, settings=dataclasses.replace(SETTINGS, version=1)).run(10, 3)
    assert (now["bits"], now["csi_error"], now["margin_db"]) == (FULL, [0] * 4, [0] * 4)


@pytest.mark.parametrize(
    ("counts", "heard", "remedy"),
    [
        ({}, [], "connect each terminal's `reports`"),
        ({"reports_late": 5}, [], "raise max_report_age"),
        ({"reports_malformed": 5}, [], None),  # the frame source says how they differ
        ({}, [0, 2], "never heard user 1, 3"),
        ({"plans_late": 1}, EVERYONE, "a plan was late"),
        ({}, EVERYONE, None),
    ],
)
def test_each_mistake_gets_one_warning(counts, heard, remedy):
    script = Script()
    script.run(1, present=heard)
    zeros = {"reports_malformed": 0, "reports_late": 0, "plans_late": 0}
    script.advice.on_counts(zeros | {"frames": 299}, script.controller.users)
    assert not script.warnings
    for frames in (300, 301, math.inf):
        script.advice.on_counts(zeros | counts | {"frames": frames}, script.controller.users)
    assert [remedy in text for text in script.warnings] == [True] * bool(remedy)
