"""A terminal alone, on samples that were recorded and then mistreated."""

import dataclasses

import numpy as np
import pmt
import pytest
from gnuradio import channels
from gnuradio.thpofdma import InputError, LinkSettings, terminal
from link_bench import (
    PACKETS_A_FRAME,
    SMALL,
    SMALL_2,
    delivered,
    heard,
    label,
    numbered,
    payload,
    receive,
    small_link,
    taps_for,
    watch,
)

from support.reference import gaussian

TIME = np.arange(20 * SMALL.frame_len)


def frame_starts(samples):
    return [pmt.to_python(stats)["start"] for stats in receive(samples)[0]["stats"]]


def assert_costs_at_most(frames, samples, sent):
    got = delivered(samples)
    assert got == [packet for packet in sent if packet in got]
    assert len(got) >= len(sent) - frames * PACKETS_A_FRAME
    assert got[-1] == sent[-1]


def test_back_to_back_frames_all_arrive_and_the_flowgraph_ends():
    samples, sent = heard()
    out, stats = receive(samples)
    assert [payload(packet) for packet in out["packets"]] == sent
    assert [label(packet, "sequence") for packet in out["packets"]] == list(range(len(sent)))
    assert (stats["frames"], stats["bad_headers"], stats["packets_lost"]) == (12, 0, 0)
    assert len(out["reports"]) == len(out["stats"]) == 12
    assert stats["mse"] == pytest.approx(0.27, rel=0.12)


def test_a_lone_frame_is_decoded_with_nothing_before_or_after_it():
    samples, sent = heard()
    start = frame_starts(samples)[3]
    last_data = start + SMALL.frame_len - SMALL.fft_len - SMALL.cp_len
    assert delivered(samples[:, start : last_data + 1]) == sent[4:6]


@pytest.mark.parametrize("max_items", [44, 101, 1000])
def test_output_does_not_depend_on_how_the_input_is_chunked(max_items):
    samples, _ = heard()
    whole, chunked = (receive(samples, max_items=items)[0] for items in (10**8, max_items))
    for port in whole:
        assert list(map(pmt.serialize_str, chunked[port])) == list(
            map(pmt.serialize_str, whole[port])
        )


@pytest.mark.parametrize(
    "signal",
    [
        0 * TIME,
        0 * TIME + 3 + 1j,
        np.exp(0.37j * TIME),
        np.exp(0.37j * TIME) * (TIME // 1000 % 2),
        np.nan * TIME,
    ],
    ids=["nothing", "DC", "tone", "keyed tone", "NaN"],
)
@pytest.mark.parametrize("noise", [0, 0.1])
def test_noise_dc_and_a_tone_deliver_nothing(signal, noise):
    out, stats = receive(signal + noise * gaussian(np.random.default_rng(0), 2, len(TIME)))
    assert (out["packets"], out["reports"], stats["frames"]) == ([], [], 0)


@pytest.mark.parametrize("gain", [1e-9, 1e9])
def test_any_gain_works(gain):
    samples, sent = heard()
    assert delivered(samples * gain) == sent


@pytest.mark.parametrize("where", [0.02, 0.1, 0.4, 0.8, 0.99])
@pytest.mark.parametrize("count", [1, 37, 3000])
def test_dropped_samples_cost_frames_and_no_more(where, count):
    samples, sent = heard()
    first = frame_starts(samples)[4] + int(where * SMALL.frame_len)
    assert_costs_at_most(3, np.delete(samples, slice(first, first + count), axis=1), sent)


@pytest.mark.parametrize("where", [0.0, 0.1, 0.4, 0.9])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30, 1e14])
def test_a_burst_of_nan_or_overflow_costs_frames_and_no_more(where, value):
    samples, sent = heard()
    first = frame_starts(samples)[4] + int(where * SMALL.frame_len)
    spoilt = samples.copy()
    spoilt[:, first : first + 1000] = value
    assert_costs_at_most(2, spoilt, sent)
    for stats in receive(spoilt)[0]["stats"]:
        assert np.isfinite(list(pmt.to_python(stats).values())).all()


def test_lost_packets_are_counted():
    samples, _ = heard()
    starts = frame_starts(samples)
    _, stats = receive(np.delete(samples, slice(starts[4], starts[7]), axis=1))
    assert stats["packets_lost"] == 3 * PACKETS_A_FRAME


def test_failed_blocks_are_counted_while_nothing_arrives():
    samples, _ = heard()
    spoilt = samples.copy()
    symbol = SMALL.fft_len + SMALL.cp_len
    for start in frame_starts(samples)[1:11]:
        data = slice(start + 55 * symbol, start + 115 * symbol)
        spoilt[:, data] = samples[:, data].conj()
    last = frame_starts(samples)[11]
    _, stats = receive(spoilt[:, :last])
    assert (stats["packets_ok"], stats["packets_lost"], stats["blocks_failed"]) == (0, 10, 10)
    _, stats = receive(spoilt)  # the next packet's number tells how many there were
    assert (stats["packets_ok"], stats["packets_lost"], stats["blocks_failed"]) == (2, 20, 10)


def test_damage_to_one_packets_length_does_not_hide_the_next():
    settings = dataclasses.replace(SMALL, coded=False)
    link = small_link(settings, mse=0.02)
    sinks = watch(link, link.antennas[0])
    link.listeners += [(0, sink) for sink in sinks]
    sent = [numbered(1, index) for index in range(5)]
    with link:
        for packet in sent:
            link.send(0, packet)
        link.step()
        link.step()
    samples = np.array([sink.data() for sink in sinks], np.complex64)
    symbol = settings.fft_len + settings.cp_len
    first = pmt.to_python(receive(samples, settings)[0]["stats"][1])["start"] + 53 * symbol
    samples[:, first : first + symbol] *= -1  # without coding, the first symbol has the first bytes
    out, stats = receive(samples, settings)
    assert [payload(packet) for packet in out["packets"]] == sent[1:]
    assert stats["blocks_failed"] == 1


def test_a_gap_of_over_32767_packets_is_counted_and_a_new_base_station_is_no_gap():
    settings = LinkSettings(64, 1, 2, 2, data_symbols=1024, coded=False)
    link = small_link(settings, qam=256, mse=0.02, queue_len=60000)
    sinks = watch(link, link.antennas[0])
    link.listeners += [(0, sink) for sink in sinks]
    with link:
        for _ in range(60000):
            link.send(0, b"x")
        while link.statistics["packets_sent"][0] < 60000:
            link.step()
        link.step()
    samples = np.array([sink.data() for sink in sinks], np.complex64)
    starts = [pmt.to_python(stats)["start"] for stats in receive(samples, settings)[0]["stats"]]
    cut = np.hstack((samples[:, : starts[1] + settings.frame_len], samples[:, starts[-1] :]))
    _, stats = receive(cut, settings)
    assert stats["packets_lost"] == 60000 - stats["packets_ok"] > 32767

    samples, _ = heard()
    assert receive(np.hstack((samples, samples)))[1]["packets_lost"] == 0


@pytest.mark.parametrize("gains_db", [(1, 1), (-3, -3), (2, 0)])
@pytest.mark.parametrize("settings", [SMALL, SMALL_2])
def test_steps_in_the_gain_are_tracked(settings, gains_db):
    """Of the strongest user, whose symbols lie furthest outside the fold."""
    user = int((abs(taps_for(settings)) ** 2).sum(axis=(1, 2, 3)).argmax())
    samples, sent = heard(user=user, settings=settings)
    raised = np.arange(samples.shape[1]) // int(0.63 * settings.frame_len) % 2
    stepped = samples * 10 ** (np.outer(gains_db, raised) / 20)
    outs = [receive(each, settings, user)[0] for each in (samples, stepped)]
    assert [payload(packet) for packet in outs[1]["packets"]] == sent
    steady, tracked = (
        np.mean([pmt.to_python(each)["mse"] for each in out["stats"][1:]]) for out in outs
    )
    assert tracked < 1.2 * steady


@pytest.mark.parametrize(("cfo", "ppm"), [(-1.9, 0), (-0.5, 10), (0.37, -100), (1.1, 50)])
def test_offsets_from_the_stock_channel_model_are_measured_and_survived(cfo, ppm):
    samples, sent = heard(cfo=0)
    padded = np.pad(samples, [(0, 0), (0, 100)])

    def front_end():
        return [channels.channel_model(0, cfo / SMALL.fft_len, 1 / (1 + 1e-6 * ppm), [1])]

    out, stats = receive(padded, front_end=front_end)
    assert [payload(packet) for packet in out["packets"]] == sent
    assert stats["cfo"] == pytest.approx(cfo, abs=0.002)
    clocks = [pmt.to_python(each)["clock_ppm"] for each in out["stats"]]
    assert np.mean(clocks) == pytest.approx(ppm, abs=4)


def test_phase_noise_is_tracked():
    samples, sent = heard()
    steps = np.random.default_rng(0).standard_normal(samples.shape[1])
    wander = np.cumsum(steps) * 0.4 / np.sqrt(SMALL.frame_len)  # 0.4 rad a frame
    assert delivered(samples * np.exp(1j * wander)) == sent


def test_another_users_packets_and_another_links_frames_are_not_delivered():
    samples, _ = heard()
    assert delivered(samples, user=1) == []
    assert delivered(samples, settings=dataclasses.replace(SMALL, n_users=2)) == []
    assert delivered(samples, settings=dataclasses.replace(SMALL, coded=False)) == []


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((SMALL, 3), "user"),
        ((SMALL, -1), "user"),
        ((SMALL, "0"), "user"),
        ((SMALL, 0, 0), "report_interval"),
        ((None,), "LinkSettings"),
    ],
)
def test_absurd_parameters_fail_in_the_constructor(arguments, named):
    with pytest.raises(InputError, match=named):
        terminal(*arguments)


@pytest.mark.parametrize(("coded", "warnings"), [(False, 0), (True, 1)])
def test_other_coding_raises_the_warning_and_an_uncoded_links_errors_do_not(coded, warnings, capfd):
    settings = dataclasses.replace(SMALL, coded=False)
    samples = heard(20, settings=settings)[0]  # while the other users were sent no packets
    _, stats = receive(samples, dataclasses.replace(settings, coded=coded))
    assert stats["blocks_failed"] >= 16
    assert "".join(capfd.readouterr()).count("that it cannot read") == warnings


def test_the_carrier_is_followed_through_data_that_are_weaker_than_the_noise():
    settings = dataclasses.replace(SMALL_2, data_symbols=256)
    samples = heard(4, cfo=0, settings=settings)[0]
    start = pmt.to_python(receive(samples, settings)[0]["stats"][2])["start"]
    frames = np.repeat(samples[:, None, start : start + settings.frame_len], 100, axis=1)
    data = frames[..., -256 * (settings.fft_len + settings.cp_len) :]
    data += 2 * data.std() * gaussian(np.random.default_rng(0), *data.shape)
    out, _ = receive(frames.reshape(2, -1), settings)
    offsets = np.array([pmt.to_python(each)["cfo"] for each in out["stats"]])
    assert (len(offsets), (abs(offsets) > 5e-4).sum()) == (100, 0)
