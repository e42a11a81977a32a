"""The frame and the report, read in NumPy from docs/link-formats.md alone."""

import functools
import itertools
import struct

import numpy as np
import pmt
import pytest
from gnuradio.thpofdma import InputError, LinkSettings
from gnuradio.thpofdma.flowgraphs.link.air import Impairments, carrier_response
from link_bench import SMALL, SMALL_2, payload, read_quality, read_report, sealed, small_link, watch

from support.reference import labels

N, K, N_R, N_T = SMALL.shape
TRACKING = [-10, -3, 3, 10]
BINS = [b for b in range(-10, 11) if b not in (0, *TRACKING)] + TRACKING
SOUNDING, HEADER, PILOTS = 8, 24, 16
HEADER_BYTES = 7 + -(-(11 * K + 3 * N * N_T) // 8) + 4
MESSAGE = b"as the manual says"


def generator(seed, count):
    return np.array([seed := seed * 48271 % (2**31 - 1) for _ in range(count)])


def weights():
    """(symbol modulo N_T, antenna, carrier)"""
    own = generator(1, N_T * len(BINS)).reshape(N_T, -1) % 256 / 256
    dft = np.outer(range(N_T), range(N_T)) / N_T
    return np.exp(2j * np.pi * (own + dft[:, :, None]))


def decode_block(bits, size, seed):
    """Without errors the code's first output alone gives the input, and the rest is a check."""
    stride = len(bits) * 382 // 1000
    while np.gcd(stride, len(bits)) != 1:
        stride += 1
    ordered = bits[np.arange(len(bits)) * stride % len(bits)]
    register, plain, coded = 0, [], []
    for first in ordered[: 2 * (8 * size + 6) : 2]:
        register = register << 1 & 127
        register |= int(first) ^ (register & 109).bit_count() % 2
        plain.append(register & 1)
        coded += [(register & polynomial).bit_count() % 2 for polynomial in (109, 79)]
    np.testing.assert_array_equal(ordered, np.resize(coded, len(bits)))
    assert plain[-6:] == [0] * 6
    return bytes(np.packbits(plain[:-6]) ^ (generator(seed + 1, size) >> 8).astype(np.uint8))


@functools.cache
def second_frame(settings=SMALL, scheme="thp-lin"):
    """The frame as stepped, its samples' spectrum (symbol, antenna, bin), its tags, and the
    reports of it and of the next."""
    link = small_link(settings, Impairments(), qam=[4, 16, 64], scheme=scheme)
    sinks = watch(link, [(link.station, antenna) for antenna in range(N_T)])
    reports = []
    with link:
        link.send(2, MESSAGE)
        link.step()
        frame, _ = (link.step(lambda due: reports.append(due) or due) for _ in range(2))
    symbols = frame.samples.reshape(N_T, -1, SMALL.cp_len + SMALL.fft_len).swapaxes(0, 1)
    np.testing.assert_array_equal(symbols[..., : SMALL.cp_len], symbols[..., -SMALL.cp_len :])
    spectrum = np.fft.fft(symbols[..., SMALL.cp_len :], norm="ortho")
    return frame, spectrum, [sink.tags() for sink in sinks], reports


def parts():
    spectrum = second_frame()[1][..., BINS]
    return np.split(spectrum, np.cumsum([5, SOUNDING, HEADER, PILOTS, SMALL.data_symbols]))


def header_bytes():
    values = (parts()[2] / np.tile(weights(), (HEADER // N_T, 1, 1)))[:, 0, :N]
    return decode_block(np.stack([values.real, values.imag], -1).ravel() > 0, HEADER_BYTES, 0)


def header_fields():
    bits = "".join(f"{byte:08b}" for byte in header_bytes()[7:-4])
    users = [(int(bits[i : i + 3], 2), int(bits[i + 3 : i + 11], 2)) for i in range(0, 11 * K, 11)]
    slots = [int(bits[11 * K + 3 * i :][:3], 2) for i in range(N * N_T)]
    return np.array(users), np.reshape(slots, (N, N_T))


def test_guard_bands_dc_and_the_last_symbol_are_empty():
    spectrum = second_frame()[1]
    assert abs(np.delete(spectrum, BINS, axis=2)).max() < 1e-6 * abs(spectrum).max()
    assert parts()[-1].shape[0] == 1
    assert not parts()[-1].any()


def test_preamble_and_sounding_have_the_level_that_the_header_gives():
    preamble, sounding, *_ = parts()
    (level,) = struct.unpack_from("<H", header_bytes(), 5)
    amplitude = 10 ** (-level / 2000) * np.sqrt(SMALL.fft_len / len(BINS))
    signs = np.array([1, 1, -1, 1, 1])[:, None, None]
    np.testing.assert_allclose(preamble / amplitude, signs * weights()[0], atol=1e-5)
    np.testing.assert_allclose(sounding / amplitude, np.tile(weights(), (2, 1, 1)), atol=1e-5)


def test_header_holds_the_frame_number_the_allocation_and_the_qam_sizes():
    plan, header = second_frame()[0].plan, header_bytes()
    assert header == sealed(header[:-4])
    assert struct.unpack_from("<BI", header) == (1, 1)
    users, slots = header_fields()
    assert (4 ** users[:, 0]).tolist() == [4, 16, 64]
    np.testing.assert_array_equal(slots, (plan.owner >= 0) * (1 + 2 * plan.owner + plan.folded))


def test_pilots_arrive_as_the_forward_filter_would_at_each_users_gain():
    frame = second_frame()[0]
    plan, pilots = frame.plan, parts()[3][..., :N]
    np.testing.assert_array_equal(pilots, np.tile(pilots[:N_T], (4, 1, 1)))
    gains = 10 ** (header_fields()[0][:, 1] / 40 - 1)
    beams = np.einsum("jtn,jsn->nts", pilots[:N_T], weights()[..., :N].conj()) / N_T
    H = carrier_response(frame.taps, SMALL)
    for n, slot in np.argwhere(plan.owner >= 0):
        user, forward = plan.owner[n, slot], plan.forward[n, :, slot]
        error = beams[n, :, slot] / gains[user] - forward
        if plan.folded[n, slot]:
            error = H[n, user] @ error / np.linalg.norm(H[n, user])
        assert np.linalg.norm(error) < (0.01 if plan.folded[n, slot] else 1e-4) * np.linalg.norm(
            forward
        )


def test_no_pilot_is_more_than_3_db_above_the_data():
    *lead, data, _ = (abs(part) ** 2 for part in parts())
    for part in (*lead, data[..., N:]):
        assert 1 < part.mean() / data[..., :N].mean() <= 10**0.3


def test_data_carry_the_packet():
    frame = second_frame()[0]
    plan = frame.plan
    slot, n = np.nonzero(plan.owner.T == 2)
    sent = frame.symbols[:, slot, n]
    bits = labels(sent, 64)[..., None] >> np.arange(5, -1, -1) & 1
    block = decode_block(bits.ravel(), (bits.size // 2 - 6) // 8, 2048 * 1 + 2 + 1)
    packet = sealed(struct.pack("<HH", 2, 0) + MESSAGE)
    assert block == (struct.pack("<HH", len(packet), 0) + packet).ljust(len(block), b"\0")
    precoded = plan.precode(frame.symbols[:, : plan.owner.shape[1]])
    np.testing.assert_allclose(parts()[4][..., :N], precoded, atol=1e-5 * abs(precoded).max())


def test_each_frame_starts_with_its_length_tag_on_every_antenna():
    for tags in second_frame()[2]:
        found = [(t.offset, pmt.symbol_to_string(t.key), pmt.to_long(t.value)) for t in tags]
        length = SMALL.frame_len
        assert found == [(frame * length, "packet_len", length) for frame in range(len(found))]
        assert len(found) >= 2


def test_a_report_holds_the_true_channel_but_for_a_phase_on_each_subcarrier():
    frame, _, _, (reports, _) = second_frame()
    H = carrier_response(frame.taps, SMALL)
    assert len(reports) == K
    for report in reports:
        estimate, user, number, noise_power = read_report(payload(report))
        phases = np.einsum("nrt,nrt->n", H[:, user].conj(), estimate)[:, None, None]
        error = estimate - H[:, user] * phases / abs(phases)
        pilot_power = (abs(parts()[1]) ** 2).mean() * (SOUNDING + HEADER)
        assert (abs(error) ** 2).mean() < 1.3 / pilot_power + 1e-4 * (abs(H[:, user]) ** 2).mean()
        assert (number, noise_power) == (1, pytest.approx(1, rel=0.15))


@pytest.mark.parametrize("scheme", ["thp-loaded", "bd"])
def test_the_header_of_version_2_holds_each_slots_owner_and_size(scheme):
    frame, spectrum, _, _ = second_frame(SMALL_2, scheme)
    radix, digits = 1 + 5 * K, 12  # 16^12 is 2^48
    groups = [min(digits, N * N_T - first) for first in range(0, N * N_T, digits)]
    widths = [1] + [6] * K + [(radix**count - 1).bit_length() for count in groups]
    size = 7 + -(-sum(widths) // 8) + 4
    symbols = -(-(8 * size + 6) // (N * N_T)) * N_T
    assert len(spectrum) == 5 + SOUNDING + symbols + 8 + SMALL.data_symbols + 1

    values = spectrum[13 : 13 + symbols, 0][:, BINS[:N]] / np.tile(
        weights()[:, 0, :N], (symbols // N_T, 1)
    )
    header = decode_block(np.stack([values.real, values.imag], -1).ravel() > 0, size, 0)
    assert header == sealed(header[:-4])
    assert struct.unpack_from("<BI", header) == (2, 1)
    bits = iter("".join(f"{byte:08b}" for byte in header[7:-4]))
    folds, *fields = (int("".join(next(bits) for _ in range(width)), 2) for width in widths)
    slots = [
        word // radix**i % radix
        for word, count in zip(fields[K:], groups, strict=True)
        for i in range(count)
    ]
    plan = frame.plan
    expected = np.zeros((N, N_T))
    used = plan.owner >= 0
    expected[:, : used.shape[1]] = used * (5 * plan.owner + np.log2(np.maximum(plan.qam, 1)) / 2)
    np.testing.assert_array_equal(np.reshape(slots, (N, N_T)), expected)
    assert folds == (scheme == "thp-loaded")
    assert scheme == "bd" or any(len(set(plan.qam[plan.owner == user])) > 1 for user in range(K))

    pilots = spectrum[13 + symbols :][:N_T, :, BINS[:N]]
    beams = np.einsum("jtn,jsn->nts", pilots, weights()[..., :N].conj()) / N_T
    for n, slot in np.argwhere(used & ~plan.folded):
        gain = 10 ** (1.5 * fields[plan.owner[n, slot]] / 20 - 1)
        error = beams[n, :, slot] / gain - plan.forward[n, :, slot]
        assert np.linalg.norm(error) < 1e-3 * np.linalg.norm(plan.forward[n, :, slot])


def test_a_report_of_version_2_says_how_the_last_frame_arrived():
    frame, _, _, (_, reports) = second_frame(SMALL_2, "bd")
    for user, report in enumerate(reports):
        distortion, mse, *counts = read_quality(payload(report))
        slot, n = np.nonzero(user == frame.plan.owner.T)
        (symbols,) = (
            each for each in frame.received if pmt.to_python(pmt.car(each))["user"] == user
        )
        error = (
            np.reshape(pmt.c32vector_elements(pmt.cdr(symbols)), (len(n), -1)).T
            - frame.symbols[:, slot, n]
        )
        assert mse == pytest.approx(np.mean(abs(error) ** 2), rel=0.01)
        assert counts == [1, 0, user == 2, 0]
        assert distortion < 0.02


def test_version_2_never_has_more_overhead():
    shapes = itertools.product(
        [8, 30, 64, 1200], [1, 2, 3, 7, 15, 16, 63], [1, 2], [1, 2, 3, 4, 5, 8, 16]
    )
    for shape in shapes:
        assert LinkSettings(*shape, version=2).frame_len <= LinkSettings(*shape).frame_len, shape


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"n_subcarriers": 4}, "n_subcarriers"),
        ({"n_users": 0}, "users"),
        ({"n_rx": 17}, "n_rx"),
        ({"n_tx": 2.5}, "n_tx"),
        ({"fft_len": 36}, "fft_len"),
        ({"fft_len": 2**40}, "fft_len"),
        ({"version": 4}, "version"),
        ({"version": 3, "coded": False}, "always coded"),
        ({"version": 2, "resource_block": 2}, "resource_block"),
        ({"version": 3, "resource_block": 33}, "resource_block"),
        ({"cp_len": 33}, "cp_len"),
        ({"data_symbols": 100}, "multiple of 8"),
        ({"n_subcarriers": 30000, "n_tx": 64, "n_rx": 1, "n_users": 1}, "fewer"),
    ],
)
def test_settings_that_make_no_frame_are_refused(changes, named):
    with pytest.raises(InputError, match=named):
        LinkSettings(**changes)
