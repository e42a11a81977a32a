"""Version 2 on moving channels and flawed radios: it must lose rate, and not packets."""

import dataclasses
import functools
import threading

import numpy as np
import pytest
from gnuradio.thpofdma import RADIOS, LinkSettings, Radio, Scenario, allocate, base_station
from gnuradio.thpofdma.flowgraphs.link import Impairments, build_link, run_link, with_spread
from gnuradio.thpofdma.flowgraphs.link.air import carrier_response
from gnuradio.thpofdma.flowgraphs.link.stepping import wait_for
from gnuradio.thpofdma.link.station import loss_law
from link_bench import SMALL_2, jam_data, small_link, taps_for, without

pytestmark = pytest.mark.unsanitized

SETTINGS = LinkSettings(32, 4, 2, 4, version=2)
TAPS = with_spread(Scenario(32, 2, 4, 5e6, 4).draw_taps(3), 20)
NEED = allocate(carrier_response(TAPS, SETTINGS), "thp-eigen").power


@functools.cache
def walk(doppler=0, radio=None, version=2, **options):
    settings = dataclasses.replace(SETTINGS, version=version)
    impairments = Impairments(0.3, 0, doppler, radio)
    result = run_link(settings, TAPS, impairments, frames=30, scheme="thp-eigen", **options)
    assert not any(user.packets_corrupt for user in result.users)
    return result


def delivered(result):
    return sum(user.packets_ok for user in result.users) / sum(
        user.packets_sent for user in result.users
    )


def share_of_still(result):
    return result.goodput / walk(version=1).goodput


def test_a_still_channel_loses_nothing_to_version_1():
    old, new = walk(version=1), walk()
    assert delivered(new) == 1
    assert share_of_still(new) > 1
    assert 10 * np.log10(new.power_measured / old.power_measured) < 0.3
    assert new.energy_per_bit_db < old.energy_per_bit_db - 0.5


@pytest.mark.parametrize(
    ("doppler", "packets", "goodput"), [(5, 0.999, 0.92), (10, 0.995, 0.73), (20, 0.99, 0.225)]
)
def test_movement_costs_rate_and_not_packets(doppler, packets, goodput):
    assert delivered(walk(doppler)) >= packets
    assert share_of_still(walk(doppler)) >= goodput


def test_the_open_loop_loses_packets():
    assert delivered(walk(5, adapt=False)) < 0.7


@pytest.mark.parametrize(
    ("conditions", "goodput"),
    [
        ({"doppler": 3, "radio": RADIOS["b210"], "report_delay": 3}, 0.92),
        ({"radio": Radio(saturation_dbfs=-13)}, 0.92),
        ({"radio": Radio(saturation_dbfs=-28), "power_limit": 10**2.5 * NEED}, 0.92),
        ({"radio": Radio(gain_step_db=1)}, 0.97),
    ],
    ids=["every flaw", "amplifier", "amplifier far below the limit", "gain steps"],
)
def test_a_radios_flaws(conditions, goodput):
    assert delivered(walk(**conditions)) >= 0.99
    assert share_of_still(walk(**conditions)) >= goodput


def test_on_a_good_cable_the_level_keeps_its_floor_and_the_user_is_told(capfd):
    result = walk(radio=Radio(converter_bits=12, leakage_dbfs=-50), power_limit=1e4 * NEED)
    assert delivered(result) == 1
    assert 15 + 10 * np.log10(result.power_limit / result.power_measured) == pytest.approx(
        40, abs=0.3
    )
    assert result.excess_gain_db == pytest.approx(15, abs=1)
    assert "lower the transmit gain by" in "".join(capfd.readouterr())


def test_a_floating_mse_holds_its_loss_for_less_energy():
    result = walk(packet_loss=0.01, settle=30)
    assert 0.985 <= delivered(result) < 1
    assert result.energy_per_bit_db < walk().energy_per_bit_db - 3.8


@pytest.mark.parametrize("qam", [4, 16])
@pytest.mark.parametrize("coded", [True, False])
def test_the_loss_law_foretells_the_loss_of_folded_streams(coded, qam):
    mse = loss_law.mse_for(0.1, coded, 8 * 108, np.log2(qam))
    settings = dataclasses.replace(SETTINGS, coded=coded)
    options = {"frames": 12, "scheme": "thp-eigen", "mse": mse, "qam": qam}
    taps = with_spread(Scenario(32, 2, 4, 5e6, 4).draw_taps(0), 20)  # that the law was measured on
    users = run_link(settings, taps, Impairments(0.3), **options).users
    folded = [users[index] for index in (abs(taps) ** 2).sum(axis=(1, 2, 3)).argsort()[2:]]
    lost = 1 - sum(user.packets_ok for user in folded) / sum(user.packets_sent for user in folded)
    assert 0.05 < lost < 0.2


def test_4_qam_on_a_radio_starts_near_the_loss_that_it_is_to_hold():
    """Of these 1100 packets, 0.9 to 1.5% are lost, by the noise's seed."""
    assert delivered(walk(packet_loss=0.01, radio=RADIOS["b210"], qam=4)) >= 0.982


def test_lost_and_irregular_reports_cost_no_packets_while_moving():
    rng = np.random.default_rng(0)
    link, _ = build_link(SETTINGS, TAPS, Impairments(0.3, 0, 5), scheme="thp-eigen")
    with link:
        frames = [
            link.step(lambda due: [each for each in due if rng.random() < 0.7]) for _ in range(36)
        ]
        before = sum(each.statistics()["blocks_failed"] for each in link.terminals)
        frames = [
            link.step(lambda due: [each for each in due if rng.random() < 0.7]) for _ in range(30)
        ]
    assert sum(each.statistics()["blocks_failed"] for each in link.terminals) - before <= 1
    assert np.mean([frame.plan.bits for frame in frames]) > 0.75 * 128


def test_a_binding_power_limit_lowers_the_costly_users_rate_until_it_lifts():
    taps = taps_for(SMALL_2, 20)
    weakest, _, strongest = np.argsort((abs(taps) ** 2).sum(axis=(1, 2, 3)))
    with build_link(SMALL_2, taps, Impairments())[0] as link:
        link.air.channel.set_noise_power(40)  # 6 dB more than the limit can make up for
        for _ in range(20):
            frame = link.step()
        assert frame.station["served"] == [0, 1, 2]
        assert frame.plan.bits.tolist() == frame.station["bits"]
        assert frame.plan.bits[weakest] < frame.plan.bits[strongest] == 64
        assert frame.station["data_dbfs"] <= -15
        link.air.channel.set_noise_power(1)
        for _ in range(20):
            frame = link.step()
        assert frame.plan.bits.tolist() == [64] * 3


def test_an_absent_user_costs_little_energy():
    def energy(transport):
        limit = 10**2 * allocate(carrier_response(taps_for(SMALL_2), SMALL_2)).power
        with small_link(SMALL_2, power_limit=limit) as link:
            frames = [link.step(transport) for _ in range(72)]
        return sum((abs(frame.samples) ** 2).sum() for frame in frames[8:])

    strongest = int((abs(taps_for(SMALL_2)) ** 2).sum(axis=(1, 2, 3)).argmax())
    assert 10 * np.log10(energy(without(strongest)) / energy(list)) < 0.5


def test_a_still_channel_keeps_its_plan_for_under_a_tenth_of_a_db(monkeypatch):
    def run():
        with build_link(SETTINGS, TAPS, Impairments(0.3), scheme="thp-eigen")[0] as link:
            frames = [link.step() for _ in range(50)][25:]
        first, last = frames[0].station, frames[-1].station
        kept = (last["plans_kept"] - first["plans_kept"]) / (last["plans"] - first["plans"])
        return kept, np.mean([frame.plan.power for frame in frames])

    kept, power = run()
    monkeypatch.setattr("gnuradio.thpofdma.link.station.controller.KEEP_WITHIN", 1.0)
    never, fresh_power = run()
    assert never == 0
    assert kept > 0.5
    assert abs(10 * np.log10(power / fresh_power)) < 0.1


def test_every_user_is_back_within_60_frames_of_interference_on_the_data():
    """At 20 Hz a fade may shed a user too, so the end is compared with an undisturbed link's."""

    def bits_after(jam):
        with build_link(SETTINGS, TAPS, Impairments(0.3, 0, 20), scheme="thp-eigen")[0] as link:
            for _ in range(30):
                link.step()
            for _ in range(10):
                jam_data(link, 1e3) if jam else link.step()
            assert (max(link.statistics["margin_db"]) > 8) == jam
            return np.array([link.step().plan.bits for _ in range(60)])

    jammed, clean = bits_after(True), bits_after(False)
    assert np.count_nonzero(jammed[0]) <= 2
    assert jammed.all(axis=1).sum() >= 15  # frames that serve everyone
    assert jammed[40:].sum() >= 0.85 * clean[40:].sum()


def test_a_user_at_the_edge_of_hearing_reads_its_headers():
    taps = with_spread(TAPS, 18)
    weakest = int((abs(taps) ** 2).sum(axis=(1, 2, 3)).argmin())
    bits = np.where(np.arange(4) == weakest, 340, 10)
    # A head at this limit would arrive 2.8 dB above the noise, where a third of them are lost.
    limit = 32 * 10**0.28 / np.mean(abs(carrier_response(taps, SETTINGS)[:, weakest]) ** 2)
    options = {"scheme": "thp-loaded", "power_limit": limit, "bits": bits}
    result = run_link(SETTINGS, taps, Impairments(), frames=20, settle=12, **options)
    assert delivered(result) == 1
    assert result.users[weakest].packets_ok > 50
    assert result.users[weakest].bad_headers == 0


def test_a_moving_link_goes_on_through_the_wrap_of_the_frame_numbers(monkeypatch):
    def run(first_frame):
        monkeypatch.setattr(base_station, "_first_frame", first_frame)
        with build_link(SETTINGS, TAPS, Impairments(0.3, 0, 5), scheme="thp-eigen")[0] as link:
            frames = [link.step().station for _ in range(45)][20:]
        assert frames[-1]["frames"] == first_frame + 45
        return [
            np.mean([each[key] for each in frames]) for key in ("bits", "csi_error", "margin_db")
        ]

    assert run(2**32 - 26) == pytest.approx(run(0), rel=0.15)


def test_in_real_time_a_plan_in_every_third_frame_is_enough_at_2_hz(capfd):
    options = {"scheme": "thp-eigen", "real_time": True, "report_delay": 1}
    link, _ = build_link(SETTINGS, TAPS, Impairments(0.3, 0, 2), **options)
    controller, held_until, ended = link.station._planner.controller, [0], threading.Event()
    decide = controller.decide

    def slowly(horizon, present):
        decision, held_until[0] = decide(horizon, present), horizon.frame + 3
        wait_for(lambda: link.station.statistics()["frames"] >= held_until[0] or ended.is_set())
        return decision

    def statistics(truly=link.station.statistics):
        """The simulator waits for the planner, so it is told that a held one has finished."""
        now = truly()
        return now | {"planning": now["frames"] >= held_until[0]}

    controller.decide, link.station.statistics = slowly, statistics
    with link:
        try:
            frames = [link.step() for _ in range(36)]
            for index in range(4 * 256):
                link.send(index % 4, bytes(100))
            frames = [link.step() for _ in range(24)]
        finally:
            ended.set()
    first, last = frames[0].station, frames[-1].station
    assert last["plans"] - first["plans"] <= 8
    assert last["plans_late"] - first["plans_late"] >= 16
    assert sum(last["packets_sent"]) == 4 * 256
    assert sum(len(frame.packets) for frame in frames) >= 0.99 * 4 * 256
    assert "".join(capfd.readouterr()).count("a plan was late") == 1
