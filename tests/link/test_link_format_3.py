"""Version 3's frame and report, against version_3.py's reading of docs/link-formats.md."""

import dataclasses
import functools
import struct
from pathlib import Path

import numpy as np
import pmt
import pytest
import version_3
from gnuradio import blocks
from gnuradio.thpofdma import LinkSettings, _code, base_station
from gnuradio.thpofdma.flowgraphs.link import Impairments
from gnuradio.thpofdma.flowgraphs.link.air import carrier_response
from gnuradio.thpofdma.flowgraphs.link.stepping import Courier
from link_bench import heard as recorded
from link_bench import jam_data, payload, pdu, receive, sealed, small_link, taps_for

from support.flow import new_graph, running, wait_until
from support.reference import gaussian, labels
from support.rough_channels import rough_channel

DATA = Path(__file__).with_name("data")
SETTINGS = LinkSettings(64, 3, 2, 4, data_symbols=128, version=3, resource_block=5)
N, K, N_R, N_T = SETTINGS.shape
QAM, RATES = [4, 16, 256], [40, 80, 100]
WIDE = LinkSettings(192, 8, 2, 4, 256, 16, version=3)
MESSAGE = b"as the manual says"

# What data/header-v3.bin says, in the wide case. That file holds the bits on the air.
STORED = {
    "frame": 0xFEDCBA98,
    "level": 2150,
    "folding": 1,
    "users": [(40 + 9 * user, 30 * user) for user in range(8)],
    "digits": [[5 * ((b + s // 2) % 8) + 1 + (b + s) % 5 for s in range(4)] for b in range(32)],
}


def db(ratio):
    return 10 * np.log10(ratio)


@functools.cache
def frames():
    """A frame with a packet for user 2, one whose data are jammed, and the next. Then each
    one's reports."""
    rates = [rate / 120 for rate in RATES]
    link = small_link(SETTINGS, Impairments(), qam=QAM, code_rate=rates, mse=0.2, adapt=False)
    reports = []

    def keep(due):
        reports.append([payload(each) for each in due])
        return due

    with link:
        link.send(2, MESSAGE)
        link.step()
        sent = [link.step(keep)]
        link.step, step = functools.partial(link.step, keep), link.step
        sent += [jam_data(link, 1e4), step(keep)]
    return sent, reports


def carriers(frame):
    """(symbol, antenna, carrier)"""
    symbols = frame.samples.reshape(N_T, -1, SETTINGS.cp_len + SETTINGS.fft_len).swapaxes(0, 1)
    spectrum = np.fft.fft(symbols[..., SETTINGS.cp_len :], norm="ortho")
    return spectrum[..., version_3.bins_of(SETTINGS)]


def parts(frame):
    """The head, pilots, data, probe, data, closing pilots and silence."""
    head = len(version_3.head(SETTINGS, version_3.header(SETTINGS, 0, 0)))
    return np.split(carriers(frame), np.cumsum([head, 4, 96, 1, 32, 4]))


def bits_of(symbols, qam):
    return (labels(symbols, qam)[..., None] >> np.arange(qam.bit_length() - 1)[::-1] & 1).ravel()


def heard(settings, headers, H, noise_power, user=0):
    """What a terminal makes of frames that are silent after these headers. H is (N_R, N_T) on
    each carrier."""
    arrives = [np.einsum("crt,jtc->jrc", H, version_3.head(settings, each)) for each in headers]
    samples = np.hstack([version_3.samples_of(settings, each) for each in arrives])
    noise = np.sqrt(noise_power) * gaussian(np.random.default_rng(0), *samples.shape)
    return receive(samples + noise, settings, user)


def cables(settings):
    return np.broadcast_to(np.eye(2, 4), (settings.n_subcarriers + 4, 2, 4))


def taken(settings, reports):
    """What a base station learns from these bytes, the last of which are sound, and how many of
    them it finds malformed."""
    graph, courier = new_graph(), Courier(["reports"])
    station, sink = base_station(settings, max_report_age=10**6), blocks.null_sink(8)
    learnt = []
    station._planner.controller.learn = learnt.append
    for antenna in range(settings.n_tx):
        graph.connect((station, antenna), (sink, antenna))
    graph.msg_connect(courier, "reports", station, "reports")
    (frame,) = struct.unpack_from("<I", reports[-1], 12)
    with running(graph):
        wait_until(lambda: station.statistics()["frames"] > frame)
        for report in reports:
            courier.send("reports", pdu(report))
        wait_until(lambda: learnt)
    station.disconnect_all()
    return learnt, station.statistics()["reports_malformed"]


def error_of(estimate, H, settings):
    """The mean squared difference, under the best phase and slope of phase."""
    bins = version_3.bins_of(settings)[: len(H)]
    products = np.einsum("nrt,nrt->n", H.conj(), estimate)
    centre = 0.0
    for reach in np.pi / 400.0 ** np.arange(3):
        slopes = centre + np.linspace(-reach, reach, 4001)
        sums = np.exp(-1j * np.outer(slopes, bins)) @ products
        centre, best = slopes[abs(sums).argmax()], sums[abs(sums).argmax()]
    turns = np.exp(1j * (np.angle(best) + centre * bins))
    return np.mean(abs(estimate - H * turns[:, None, None]) ** 2)


def test_the_head_spells_the_plan_and_the_pilots_arrive_at_its_gains():
    frame = frames()[0][0]
    plan, (head, pilots, *_, closing, silence) = frame.plan, parts(frame)
    weights = version_3.weights(SETTINGS, 4)[..., :N]
    beams = np.einsum("jtn,jsn->nts", pilots[..., :N], weights.conj()) / N_T
    H, users = carrier_response(frame.taps, SETTINGS), []
    for user, rate in enumerate(RATES):
        n, slot = np.nonzero(plan.owner == user)
        pilot, data = (H[n, user] @ each[n, :, slot, None] for each in (beams, plan.forward))
        gain = round(40 * (np.log10(np.linalg.norm(pilot) / np.linalg.norm(data)) + 1))
        assert np.linalg.norm(pilot / 10 ** (gain / 40 - 1) - data) < 0.01 * np.linalg.norm(data)
        users.append((rate, gain))
    digits = (plan.owner >= 0) * (5 * plan.owner + np.log2(np.maximum(plan.qam, 1)) // 2)
    level = round(-100 * db(np.mean(abs(head) ** 2) * (N + 4) / SETTINGS.fft_len))
    header = version_3.header(SETTINGS, 1, level, 1, users, digits[::5].astype(int))
    np.testing.assert_allclose(head, version_3.head(SETTINGS, header), atol=1e-4 * abs(head).max())

    later = np.roll(pilots, -(4 + 128 + 1), axis=0)
    np.testing.assert_allclose(closing, later, atol=1e-4 * abs(pilots).max())
    assert silence.shape[0] == 1
    assert not silence.any()


@pytest.mark.parametrize("user", range(K))
def test_data_are_code_blocks_dealt_out_and_scrambled(user):
    frame, seed = frames()[0][0], 2048 * 1 + user + 1
    slot, n = np.nonzero(np.equal(frame.plan.owner.T, user))
    bits = bits_of(frame.symbols[:, slot, n], QAM[user])
    count = -(-(RATES[user] * (len(bits) // 8) // 120) // 1056)
    size = RATES[user] * (len(bits) // (8 * count)) // 120 - 4
    found, intact = _code.Blocks.at_rate(len(bits), RATES[user]).decode(40 - 80 * bits, seed)
    assert (intact.tolist(), count > 1) == ([True] * count, user > 0)
    payloads = [bytes(each) for each in found.reshape(count, size)]
    np.testing.assert_array_equal(bits, version_3.encode(payloads, len(bits), seed))
    assert (MESSAGE in payloads[0]) == (user == 2)


def test_the_probe_is_precoded_as_the_data_around_it_are():
    frame = frames()[0][0]
    _, _, before, probe, after, *_ = (part[..., :N] for part in parts(frame))
    symbols = np.zeros((1, N_T, N), np.complex64)
    for user, qam in enumerate(QAM):
        slot, n = np.nonzero(np.equal(frame.plan.owner.T, user))
        seed = 2**64 - 1 - (2048 * 1 + user + 1)
        bits = version_3.encode([], len(n) * (qam.bit_length() - 1), seed)
        symbols[:, slot, n] = _code.modulate(np.packbits(bits), [qam] * len(n), 1)
    expected = frame.plan.precode(np.concatenate([frame.symbols, symbols]))
    sent = np.concatenate([before, after, probe])
    np.testing.assert_allclose(sent, expected, atol=1e-5 * abs(expected).max())


def test_the_stored_header_is_what_the_manual_says_and_a_terminal_reads_it():
    header = version_3.header(WIDE, **STORED)
    values = version_3.head(WIDE, header)[13:, 0, :192] / version_3.weights(WIDE, 5)[:, 0, :192]
    bits = np.stack([values.real, values.imag], -1) > 0
    assert bytes(np.packbits(bits)) == (DATA / "header-v3.bin").read_bytes()
    out, stats = heard(WIDE, [header], cables(WIDE), 1e-6, user=5)
    assert (stats["frame"], stats["streams"]) == (0xFEDCBA98, 96)
    digits = [digit for digit in np.ravel(STORED["digits"]) if (digit - 1) // 5 == 5]
    information = 85 * (256 * 6 * sum(2 * (digit - 25) for digit in digits) // 8) // 120
    assert stats["blocks_failed"] == -(-information // 1056)
    report = version_3.read_report(WIDE, payload(out["reports"][0]))
    assert error_of(report.H, cables(WIDE)[:192], WIDE) < 1e-4  # which needs the level


@pytest.mark.parametrize(
    "change",
    [
        {"level": 12001},
        {"folding": 3},
        {"users": [(39, 0)] * 8},
        {"users": [(109, 0)] * 8},
        {"digits": [[1, 1, 1, 0]] * 32},
        {"digits": [[0, 0, 0, 0]] * 31 + [[0, 0, 0, 41]]},
    ],
    ids=["level", "folding", "low rate", "high rate", "three streams", "word"],
)
def test_a_header_that_passes_its_crc_and_makes_no_sense_is_not_obeyed(change):
    header = version_3.header(WIDE, **STORED | change)
    gain = 10 ** ((change.get("level", 2150) - 2150) / 2000)
    out, stats = heard(WIDE, [header], gain * cables(WIDE), 1e-6)
    assert (stats["frames"], stats["bad_headers"], out["reports"]) == (0, 1, [])


def test_a_report_counts_code_blocks_and_gives_the_mse_even_if_all_failed():
    (sound, jammed, _), (_, before, after) = frames()
    for user in range(K):
        first, second = (version_3.read_report(SETTINGS, each[user]) for each in (before, after))
        bits = 128 * int(sound.plan.bits[user])
        count = -(-(RATES[user] * (bits // 8) // 120) // 1056)
        assert (first.user, first.frame, first.mse_frame) == (user, jammed.number, sound.number)
        assert (first.blocks_ok, first.blocks_failed) == (count, 0)
        assert (second.blocks_ok, second.blocks_failed) == (count, count)
        assert (first.packets_ok, first.packets_lost, second.bad_headers) == (user == 2, 0, 0)
        assert first.mse == pytest.approx(0.22, rel=0.15)
        assert second.mse > 2 * first.mse


def test_a_terminal_counts_each_block_that_fails_and_delivers_none_of_it():
    samples, sent = recorded(6, settings=SETTINGS, qam=64, code_rate=0.5, mse=0.5, adapt=False)
    out, clean = receive(samples, SETTINGS)
    assert (clean["blocks_failed"], clean["packets_ok"]) == (0, len(sent))
    third, symbol = pmt.to_python(out["stats"][2]), SETTINGS.fft_len + SETTINGS.cp_len
    count = third["blocks_ok"] - pmt.to_python(out["stats"][1])["blocks_ok"]
    spoilt = samples.copy()
    spoilt[:, third["start"] + 30 * symbol : third["start"] + 130 * symbol] = 0
    out, stats = receive(spoilt, SETTINGS)
    assert (stats["blocks_failed"], stats["blocks_ok"]) == (count, clean["blocks_ok"] - count)
    assert (count > 1, stats["bad_headers"]) == (True, 0)
    assert [payload(each) for each in out["packets"]] == sent[:2] + sent[4:]


@pytest.mark.parametrize(
    "where", [1.5, 2.5, 100.5, 134.5], ids=["pilot 1", "pilot 2", "probe", "closing pilot"]
)
def test_a_gain_step_within_a_pilot_or_the_probe_costs_the_strongest_user_little(where):
    samples, sent = recorded(
        12, 2, settings=SETTINGS, qam=256, code_rate=0.75, mse=0.8, adapt=False
    )
    steady = [pmt.to_python(each) for each in receive(samples, SETTINGS, 2)[0]["stats"]]
    head = len(version_3.head(SETTINGS, version_3.header(SETTINGS, 0, 0)))
    into_frame = (head + where) * (SETTINGS.fft_len + SETTINGS.cp_len)
    steps = [each["start"] + into_frame for each in steady]
    raised_db = np.searchsorted(steps, np.arange(samples.shape[1])) % 2
    out, stats = receive(samples * 10 ** (raised_db / 20), SETTINGS, 2)
    assert (stats["blocks_failed"], stats["packets_ok"]) == (0, len(sent))
    assert np.mean([pmt.to_python(each)["mse"] for each in out["stats"][1:]]) < 1.04


def test_a_base_station_reads_the_stored_report_as_the_manual_does():
    data = (DATA / "report-v3.bin").read_bytes()
    report = version_3.read_report(SETTINGS, data)
    assert (report.user, report.frame, report.mse_frame, report.packets_ok) == (2, 3, 2, 1)
    assert report.noise_power == pytest.approx(1, rel=0.15)
    assert report.blocks_failed == report.blocks_ok > 1

    (learnt,), _ = taken(SETTINGS, [data])
    for name in ("user", "frame", "noise_power", "distortion", "mse", "mse_frame"):
        assert getattr(learnt, name) == getattr(report, name)
    assert (learnt.arrived, learnt.lost) == (report.blocks_ok, report.blocks_failed)
    np.testing.assert_allclose(learnt.channel, report.H.ravel(), atol=1e-5 * abs(report.H).max())


def test_a_damaged_or_oversized_report_is_refused_even_with_a_good_crc():
    data = (DATA / "report-v3.bin").read_bytes()
    body, step_at = data[:-4], 53 + data[52]

    def changed(at, field):
        return sealed(body[:at] + field + body[at + len(field) :])

    damaged = [data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :] for at in range(0, len(data), 7)]
    damaged += [sealed(body[:size]) for size in range(len(body))]
    damaged += [sealed(body + bytes(size)) for size in (1, 1000, 2**20)]
    damaged += [changed(52, b"\xff"), changed(10, b"\x03"), changed(step_at + 6, bytes(40))]
    damaged += [changed(step_at, struct.pack("<f", step)) for step in (0, 3e38, np.inf, np.nan)]
    damaged += [changed(at, struct.pack("<f", bad)) for at in (16, 20, 24) for bad in (-1, np.nan)]
    learnt, malformed = taken(SETTINGS, [*damaged, data])
    assert (len(learnt), malformed) == (1, len(damaged))


def channel_of(kind, settings):
    """(carrier, N_R, N_T), with a mean power of 1."""
    bins, rng = version_3.bins_of(settings), np.random.default_rng(1)
    H = np.fft.fft(taps_for(settings)[0], settings.fft_len)[..., bins].transpose(2, 0, 1)
    if kind == "rough":  # as a measured channel is, whose own noise is 20 dB down
        H = H + 0.1 * H.std() * gaussian(rng, *H.shape)
    elif kind == "jagged":  # a third of its power is unrelated from one carrier to the next
        H = H + 0.7 * H.std() * gaussian(rng, *H.shape)
    elif kind != "smooth":
        H = rough_channel(kind)[np.clip(bins + 32, 0, 63), 0]
    return H / H.std()


@pytest.mark.parametrize(
    ("kind", "n_subcarriers", "snr_db", "most_db", "most_bytes"),
    [
        ("smooth", 64, 15, -7, 155),
        ("smooth", 64, 35, -5, 240),
        ("smooth", 300, 15, -10.2, 250),
        ("rough", 64, 15, 0, 250),
        ("rough", 64, 35, 0.2, 970),
        ("jagged", 64, 15, 0.15, 840),
        ("jagged", 64, 35, 0.2, 1270),
        ("guard junk", 64, 15, -0.7, 360),
        ("8-bit values", 64, 35, 0, 500),
    ],
)
def test_a_report_is_as_accurate_as_its_sounding(kind, n_subcarriers, snr_db, most_db, most_bytes):
    settings = dataclasses.replace(
        SETTINGS, n_subcarriers=n_subcarriers, fft_len=0, cp_len=0, data_symbols=64
    )
    H, headers = channel_of(kind, settings), [version_3.header(settings, n, 0) for n in range(6)]
    head = version_3.head(settings, headers[0])[5:]
    power = np.mean(abs(head) ** 2)
    noise_power = N_T * power / 10 ** (snr_db / 10)
    # Least squares, over the sounding and the header.
    unaided = noise_power / power * np.mean(1 / np.bincount(np.arange(len(head)) % N_T)) / N_T
    reports = [payload(each) for each in heard(settings, headers, H, noise_power)[0]["reports"]]
    errors = [
        error_of(version_3.read_report(settings, each).H, H[:n_subcarriers], settings)
        for each in reports
    ]
    assert len(reports) == 6
    assert np.mean([len(each) for each in reports]) < most_bytes
    assert db(np.mean(errors) / unaided) < most_db
