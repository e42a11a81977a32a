"""Each flaw against its closed form, or against GNU Radio's own block."""

import dataclasses
import math

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr
from gnuradio.thpofdma import RADIOS, InputError, Radio, radio_model

from support import flow

RATE = 5e6
SIDES = pytest.mark.parametrize("side", ["tx", "rx"])


def heard(side, signals, max_items=10**8, **arguments):
    own = {name: arguments.pop(name) for name in ("seed", "level", "offsets") if name in arguments}
    signals = np.atleast_2d(signals)
    block = radio_model(Radio(**arguments), side, len(signals), RATE, **own)
    return flow.through(block, signals, len(signals), max_items=max_items)[0].astype(complex)


def noise(*shape, rms=0.1):
    return np.random.default_rng(0).normal(0, rms / math.sqrt(2), (*shape, 2)) @ [1, 1j]


def decibels(values):
    return 10 * np.log10(np.mean(abs(values) ** 2, axis=-1))


@SIDES
def test_an_ideal_radio_changes_nothing(side):
    sent = noise(2, 999).astype(np.complex64)
    assert np.array_equal(heard(side, sent, offsets=True), sent)


def test_each_side_ignores_the_flaws_of_the_other():
    sent = noise(1, 999).astype(np.complex64)
    transmit = {"leakage_dbfs": -9, "tx_image_db": -9, "evm_db": -9, "drift_deg": 9}
    assert np.array_equal(heard("rx", sent, saturation_dbfs=-30, **transmit), sent)
    assert np.array_equal(heard("tx", sent, dc_dbc=0, rx_image_db=-9, gain_step_db=9), sent)


@SIDES
def test_converter_rounds_as_the_stock_quantiser_does(side):
    sent = noise(5000).astype(np.complex64)
    graph, sink = flow.new_graph(), blocks.vector_sink_f()
    graph.connect(blocks.vector_source_f(sent.view(np.float32)), channels.quantizer(6), sink)
    flow.run(graph)
    assert np.array_equal(heard(side, sent, converter_bits=6)[0].view(float), sink.data())


def test_converters_clip_at_full_scale():
    assert heard("tx", [3 - 3j], converter_bits=4) == 7 / 8 - 1j
    assert heard("rx", [999 - 999j], converter_bits=4, level=64, headroom_db=20) == 70 - 80j


def test_leakage_is_absolute_and_dc_follows_the_level():
    silence = np.zeros((3, 9))
    leakage = heard("tx", silence, leakage_dbfs=-50)
    assert decibels(leakage) == pytest.approx(-50)
    assert len(set(leakage.ravel())) == 3
    assert decibels(heard("rx", silence, dc_dbc=-30, level=1000)) == pytest.approx(0, abs=1e-5)


@SIDES
def test_image_is_that_of_the_stock_imbalance(side):
    tone = np.exp(2j * np.pi * 5 * np.arange(64) / 64)
    stock = flow.through(channels.iqbal_gen(0, 2, side == "rx"), [tone])[0]
    ours = heard(side, tone, **{f"{side}_image_db": 20 * math.log10(math.tan(math.radians(1)))})
    stock, ours = abs(np.fft.fft([stock[0], ours[0]]))
    assert ours / ours[5] == pytest.approx(stock / stock[5], abs=1e-6)


@pytest.mark.parametrize("rms", [0.3, 0.003])
def test_evm_is_white_and_follows_the_signal(rms):
    sent = rms * np.exp(0.3j * np.arange(2**15))
    error = heard("tx", [sent, sent], evm_db=-30) - sent
    bands = np.fft.fft(error, norm="ortho").reshape(2, 4, -1)
    assert decibels(bands) - decibels(sent) == pytest.approx(-30, abs=0.2)
    assert abs(np.corrcoef(error)[0, 1]) < 0.03


@SIDES
def test_phase_noise_has_its_rms_and_corner_and_is_shared(side):
    output = heard(side, np.ones((2, 10**5)), phase_noise_deg=3, phase_noise_hz=2e5)
    phase = np.angle(output[0], deg=True)
    assert np.array_equal(*output)
    assert abs(output) == pytest.approx(1, abs=1e-6)
    assert phase.std() == pytest.approx(3, rel=0.02)
    correlation = np.corrcoef(phase[:-4], phase[4:])[0, 1]
    assert correlation == pytest.approx(math.exp(-2 * math.pi * 2e5 * 4 / RATE), abs=0.02)


def test_drift_is_a_random_walk_between_antennas():
    output = heard("tx", np.ones((8, 2**16)), drift_deg=4)
    between = np.angle(output[::2] / output[1::2], deg=True)
    for lag in (256, 1024):
        moved = np.diff(between[:, ::lag])
        assert moved.std() == pytest.approx(4 * math.sqrt(lag / RATE / 0.01), rel=0.12)


def test_amplifier_follows_rapp():
    sent = np.geomspace(1e-4, 1e12, 99) * np.exp(1j)
    expected = sent / (1 + abs(sent / 0.1) ** 4) ** 0.25
    assert heard("tx", sent, saturation_dbfs=-20)[0] == pytest.approx(expected, rel=1e-6)


def test_gain_steps_once_in_each_interval_and_anywhere_in_it():
    output = heard("rx", np.ones((2, 50_000)), gain_step_db=1, gain_step_interval=500 / RATE)
    assert np.array_equal(*output)
    assert np.unique(output.real) == pytest.approx([1, 10 ** (1 / 20)])
    intervals, places = np.divmod(np.flatnonzero(np.diff(output[0], prepend=1)), 500)
    assert intervals.tolist() == list(range(100))
    assert np.histogram(places, 4, (0, 500))[0].min() > 12


@pytest.mark.parametrize(("side", "sign"), [("tx", 1), ("rx", -1)])
@pytest.mark.parametrize("flaw", ["carrier_ppm", "clock_ppm"])
def test_offsets_move_a_tone(side, sign, flaw):
    tone = np.exp(2j * np.pi * 0.1 * np.arange(10**5))
    output = heard(side, tone, offsets=True, **{flaw: 20})[0]
    turned = np.unwrap(np.angle(output / tone[: len(output)]))
    cycles = np.polyfit(np.arange(len(output)), turned, 1)[0] / (2 * np.pi)
    of = 2.4e9 / RATE if flaw == "carrier_ppm" else 0.1
    assert 1e6 * cycles / of == pytest.approx(sign * 20, abs=0.1)
    assert abs(len(output) - len(tone)) < 12
    assert np.array_equal(heard(side, tone, **{flaw: 20})[0], tone.astype(np.complex64))


def test_a_sliding_clock_leaves_the_gain_at_the_edge_of_a_wide_band_alone():
    tone = np.exp(2j * np.pi * 0.38 * np.arange(20000))
    output = heard("rx", tone, offsets=True, clock_ppm=100)[0]
    assert abs(output[50:]) == pytest.approx(1, abs=0.005)


@SIDES
def test_output_depends_on_the_seed_and_not_on_the_chunks(side):
    flaws = dataclasses.asdict(RADIOS["b210"]) | {"gain_step_interval": 1e-4}
    sent = noise(2, 3001)
    whole = heard(side, sent, seed=1, **flaws)
    assert whole.shape == sent.shape
    assert heard(side, sent, 7, seed=1, **flaws) == pytest.approx(whole, abs=1e-7)
    assert decibels(heard(side, sent, seed=2, **flaws) - whole).min() > -60


def test_tags_stay_on_their_sample_and_antenna():
    block = radio_model(RADIOS["b210"], "tx", 2)
    _, sinks = flow.through(block, noise(2, 999), 2, tags=[flow.tag(700, "mark", pmt.PMT_T)])
    assert [flow.tag_offsets(sink, "mark") for sink in sinks] == [[700], []]


@SIDES
def test_it_goes_on_after_a_restart(side):
    graph, probe = flow.new_graph(), blocks.probe_signal_c()
    source = blocks.vector_source_c([0.1], True)
    throttle = blocks.throttle(gr.sizeof_gr_complex, 1e6)
    graph.connect(source, throttle, radio_model(RADIOS["b210"], side, 1, offsets=True), probe)
    with flow.running(graph):
        restarts = [(graph.lock, graph.unlock), (graph.stop, graph.wait, graph.start)]
        for size, calls in zip((0.3, 0.6), restarts, strict=True):
            for call in calls[:-1]:
                call()
            source.set_data([size])
            calls[-1]()
            flow.wait_until(lambda size=size: abs(abs(probe.level()) / size - 1) < 0.2)


@pytest.mark.parametrize("field", dataclasses.fields(Radio), ids=lambda field: field.name)
@pytest.mark.parametrize("value", [math.nan, math.inf, -1e9, "1"])
def test_a_bad_flaw_is_named(field, value):
    with pytest.raises(InputError, match=f"{field.name} is .*; give"):
        Radio(**{field.name: value})


@pytest.mark.parametrize(
    "bad",
    [
        *({"radio": "b210"}, {"side": "up"}, {"n_antennas": 0}, {"n_antennas": 1.5}),
        *({"sample_rate": 0}, {"seed": -1}, {"level": 0}, {"level": math.nan}),
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(InputError, match=f"{next(iter(bad))} is .*; give"):
        radio_model(**{"radio": Radio(), "side": "rx", "n_antennas": 1} | bad)
