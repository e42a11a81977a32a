"""The closed loop, a frame at a time, with reports and users that misbehave."""

import dataclasses
import gc
import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import thpofdma
from gnuradio.thpofdma import LinkSettings
from gnuradio.thpofdma.flowgraphs.link import build_link, run_link
from gnuradio.thpofdma.flowgraphs.link_air import Impairments, carrier_response
from link_bench import SMALL, label, make_report, payload, pdu, read_report, small_link, taps_for

from support.reference import gaussian

EVERYONE = [0, 1, 2]


def exchange(link, reports, users=EVERYONE):
    """One frame with a packet for each user. Returns it, and the users whose packet arrived."""
    text = f"frame {link.frames}".encode()
    for user in users:
        link.station.send(user, text)
    frame = link.step(reports)
    return frame, sorted(label(each, "user") for each in frame.packets if payload(each) == text)


def without(user, reports):
    return [report for report in reports if read_report(payload(report))[1] != user]


def all_arrive(result, packets):
    return all((user.packets_ok, user.packets_corrupt) == (packets, 0) for user in result.users)


@pytest.mark.parametrize("scheme", thpofdma.SCHEMES)
def test_every_scheme_meets_its_target(scheme):
    settings = dataclasses.replace(SMALL, n_users=4)
    result = run_link(settings, taps_for(settings, 15), Impairments(0.3, 10), 10, scheme=scheme)
    assert all_arrive(result, 10)
    assert -0.5 < result.implementation_loss_db < 0.8
    assert [user.mse_measured for user in result.users] == pytest.approx([0.27] * 4, rel=0.2)


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        (LinkSettings(8, 1, 1, 1, data_symbols=64), {}),
        (LinkSettings(15, 4, 2, 5, 27, 12, 72), {"streams": 1}),
        (LinkSettings(16, 2, 3, 2, data_symbols=64), {"subcarriers": [3, 9]}),
        (
            SMALL,
            {"qam": [4, 256, 1024], "mse": [0.3, 0.2, 0.1], "noise_power": [1e-18, 1e-19, 1e-17]},
        ),
        (dataclasses.replace(SMALL, coded=False), {"mse": 0.04}),
    ],
)
def test_odd_shapes_and_targets(settings, options):
    result = run_link(settings, taps_for(settings), Impairments(0.3), 6, **options)
    assert all_arrive(result, 6)
    targets = np.broadcast_to(options.get("mse", 0.25), settings.n_users)
    assert [user.mse_measured for user in result.users] == pytest.approx(targets, rel=0.3)


def test_the_largest_packet_passes_in_a_wide_frame():
    settings = LinkSettings(1200, 2, 1, 2, data_symbols=64)
    result = run_link(settings, taps_for(settings), Impairments(0.3, 1), 2, packet_size=16384)
    assert all_arrive(result, 2)


def test_soft_values_correct_a_channel_that_ruins_every_uncoded_packet():
    coded, uncoded = (
        run_link(dataclasses.replace(SMALL, coded=on), taps_for(SMALL), Impairments(), 40, mse=0.65)
        for on in (True, False)
    )
    assert all(user.packets_ok >= 38 for user in coded.users)
    assert all(user.packets_ok == user.packets_corrupt == 0 for user in uncoded.users)


def test_the_loss_is_measured_mse_over_that_of_a_perfect_plan_at_the_same_power():
    taps = taps_for(SMALL)
    result = run_link(SMALL, taps, Impairments(0.3), 40, qam=256)  # whose fold adds no power
    perfect = 0.25 * thpofdma.allocate(carrier_response(taps, SMALL), qam=256).power
    measured = np.mean([user.mse_measured for user in result.users]) * result.power_measured
    assert result.implementation_loss_db == pytest.approx(
        10 * np.log10(measured / perfect), abs=0.1
    )


def test_a_finished_run_gives_back_its_buffers():
    def segments():
        gc.collect()
        rows = Path("/proc/sysvipc/shm").read_text().splitlines()
        return sum(row.split()[4] == str(os.getpid()) for row in rows)

    before = segments()
    run_link(SMALL, taps_for(SMALL), Impairments(), 1)
    assert segments() == before


def test_more_terminals_than_a_process_can_hold_are_refused():
    settings = LinkSettings(512, 300, 1, 1)
    with pytest.raises(thpofdma.InputError, match="at most 256"):
        run_link(settings, np.ones((300, 1, 1, 1)), Impairments())


def test_a_moving_channel_hurts_the_strong_user_first():
    taps = taps_for(SMALL, 20)
    result = run_link(SMALL, taps, Impairments(doppler=6e-3 / SMALL.frame_len), 10)
    weak, _, strong = np.argsort((abs(taps) ** 2).sum(axis=(1, 2, 3)))
    assert result.users[weak].mse_measured < 0.3 < 0.35 < result.users[strong].mse_measured


def test_the_silent_are_dropped_and_newcomers_admitted():
    with small_link(max_report_age=3) as link:
        frame = link.step([])
        assert frame.decision.served == []
        served = []
        for silent in [2] * 2 + [0] * 5 + [None] * 2:
            frame, _ = exchange(link, without(silent, frame.reports))
            served.append(frame.decision.served)
            assert 1 in (label(packet, "user") for packet in frame.packets)
        assert served == [[0, 1]] * 2 + [EVERYONE] * 2 + [[1, 2]] * 3 + [EVERYONE] * 2
    assert [each.statistics()["packets_ok"] for each in link.terminals] == [9, 9, 9]


def test_a_distant_newcomer_is_heard_while_a_near_user_is_served():
    settings = dataclasses.replace(SMALL, n_users=2)
    taps = taps_for(settings, 40)
    near = int((abs(taps) ** 2).sum(axis=(1, 2, 3)).argmax())
    with build_link(settings, taps, Impairments())[0] as link:
        frame = link.step([])
        for _ in range(3):
            frame = link.step(without(1 - near, frame.reports))
        assert frame.decision.served == [near]
        assert exchange(link, frame.reports, [0, 1])[1] == [0, 1]


def test_lost_late_repeated_and_reordered_reports_do_no_harm():
    rng = np.random.default_rng(0)
    with small_link(max_report_age=10) as link:
        frame = link.step([])
        first, in_transit = frame.reports, []
        link.step(first)
        for _ in range(25):
            now, in_transit = in_transit[::2], in_transit[1::2]
            frame, arrived = exchange(link, now + now[:1] + first)
            assert arrived == EVERYONE
            ordered = sorted(frame.reports, key=payload)
            in_transit += [report for report in ordered if rng.random() < 0.7]
            rng.shuffle(in_transit)
    counts = link.station.statistics()
    assert min(counts["reports_late"], counts["reports_repeated"]) > 10
    assert counts["reports_malformed"] == 0


def test_malformed_reports_are_counted_and_ignored():
    with small_link() as link:
        good = payload(link.step([]).reports[0])
        H, user, _, _ = read_report(good)
        broken = [good[:cut] for cut in (0, 3, 20, len(good) - 1)] + [good + b"\0"]
        broken += [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in range(0, 99, 7)]
        broken += [make_report(H * value, user, 1) for value in (np.nan, 0)]
        broken += [make_report(H, user, 1, noise) for noise in (0, -1, np.nan, np.inf)]
        broken += [make_report(H, 3, 1), make_report(H, user, 1, version=2)]
        broken += [make_report(H.swapaxes(1, 2), user, 1)]
        junk = [*map(pdu, broken), pmt.PMT_NIL, pmt.intern("x"), pmt.to_pmt({"a": 1})]
        junk += [pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0]))]
        frame = link.step(junk)
        assert frame.decision.served == []
        assert exchange(link, junk + frame.reports)[1] == EVERYONE
    assert link.station.statistics()["reports_malformed"] == 2 * len(junk)


@pytest.mark.parametrize("scale", [1, 1e-30, 1e30])
def test_a_wrong_report_costs_one_frame(scale):
    with small_link() as link:
        frame = link.step([])
        wrong = make_report(scale * gaussian(np.random.default_rng(0), 16, 2, 4), 1, 0)
        frame, _ = exchange(link, [*without(1, frame.reports), pdu(wrong)])
        assert {0, 2} <= set(frame.decision.served)
        assert exchange(link, frame.reports)[1] == EVERYONE


def test_a_random_phase_delay_and_gain_in_each_report_do_no_harm():
    rng = np.random.default_rng(0)

    def turned(report):
        H, user, number, noise_power = read_report(payload(report))
        gain = 10 ** rng.uniform(-9, 9)
        phases = np.exp(2j * np.pi * (rng.random((16, 1, 1)) + rng.random((1, 2, 1))))
        return pdu(make_report(gain * phases * H, user, number, gain**2 * noise_power))

    with small_link() as link:
        frame = link.step([])
        for _ in range(5):
            frame, arrived = exchange(link, map(turned, sorted(frame.reports, key=payload)))
            assert arrived == EVERYONE
    assert all(each.statistics()["mse"] < 0.3 for each in link.terminals)


def test_a_frame_drowned_in_overflow_costs_that_frame():
    with small_link() as link:
        frame = link.step(link.step([]).reports)
        link.air.channel.set_noise_power(1e69)
        frame, arrived = exchange(link, frame.reports)
        assert arrived == []
        link.air.channel.set_noise_power(1)
        frame, _ = exchange(link, frame.reports)
        assert exchange(link, frame.reports)[1] == EVERYONE


def test_a_channel_without_noise_does_not_talk_the_power_down_to_nothing():
    with small_link() as link:
        link.air.channel.set_noise_power(0)
        frame = link.step([])
        for _ in range(30):
            frame, arrived = exchange(link, frame.reports)
            assert arrived == EVERYONE


def test_a_power_limit_sheds_the_costliest_user(capfd):
    taps = taps_for(SMALL, 20)
    weakest = int((abs(taps) ** 2).sum(axis=(1, 2, 3)).argmin())
    limit = 0.7 * thpofdma.allocate(carrier_response(taps, SMALL)).power
    result = run_link(SMALL, taps, Impairments(), 5, power_limit=limit)
    assert [user.user for user in result.users if user.shed] == [weakest]
    assert [user.packets_ok for user in result.users] == [5 * (k != weakest) for k in EVERYONE]
    assert result.power_measured < limit


def test_a_rank_one_user_is_shed_by_thp_lin_and_served_by_thp_eigen():
    taps = taps_for(SMALL)
    taps[0, 1] = taps[0, 0]
    limit = 10 * thpofdma.allocate(carrier_response(taps, SMALL), "thp-eigen").power
    lin, eigen = (
        run_link(SMALL, taps, Impairments(), 5, power_limit=limit, scheme=scheme)
        for scheme in ("thp-lin", "thp-eigen")
    )
    assert [user.packets_ok for user in lin.users] == [0, 5, 5]
    assert all_arrive(eigen, 5)
