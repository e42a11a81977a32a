"""A frame's code blocks, from payload to payload."""

import zlib

import numpy as np
import pytest
from gnuradio.thpofdma import _code
from gnuradio.thpofdma.errors import InputError


def send(blocks, rng, seed=0):
    """A random payload, and its coded bits as +1 for 0 and -1 for 1."""
    payload = rng.integers(0, 256, (blocks.count, blocks.payload), np.uint8)
    return payload, 1 - 2.0 * np.unpackbits(blocks.encode(payload, seed))[: blocks.coded_bits]


def share_lost(blocks, eb_n0_db, frames):
    rng = np.random.default_rng(1)
    variance = (
        blocks.coded_bits / (16 * blocks.count * (blocks.payload + 4)) / 10 ** (eb_n0_db / 10)
    )
    lost = 0
    for seed in range(frames):
        payload, sent = send(blocks, rng, seed)
        ratios = 2 * rng.normal(sent, np.sqrt(variance)) / variance
        decoded, intact = blocks.decode(np.rint(_code.LLR_SCALE * ratios).clip(-127, 127), seed)
        np.testing.assert_array_equal(intact, (decoded == payload).all(axis=1))
        lost += (~intact).sum()
    return lost / (frames * blocks.count)


@pytest.mark.parametrize("rate", [40, 59, 80, 81, 108])
def test_any_number_of_bits_comes_back(simd, rate):
    rng = np.random.default_rng(rate)
    for bits in [*range(0, 400, 7), *np.geomspace(400, 80000, 40).astype(int)]:
        blocks = _code.Blocks.at_rate(bits, rate)
        carried = 8 * blocks.count * (blocks.payload + 4)
        assert 0 <= bits * rate / 120 - carried < (16 * blocks.count or 48)
        assert blocks.count <= bits * rate / 120 / 8448 + 1
        payload, sent = send(blocks, rng, bits)
        decoded, intact = blocks.decode(40 * sent, bits)
        assert intact.all(), bits
        np.testing.assert_array_equal(decoded, payload)


@pytest.mark.unsanitized
def test_the_longest_block_at_rate_one_half_loses_a_hundredth_by_1_db():
    blocks = _code.Blocks.at_rate(4 * 16896, 60)
    assert (blocks.count, blocks.payload + 4) == (4, 8448 // 8)
    assert share_lost(blocks, 1.0, 250) < 0.01
    assert share_lost(blocks, 0.5, 10) > 0.3


def test_repetition_adds_up():
    once, often = (_code.Blocks.holding(112, bits) for bits in (4640, 18560))
    assert (often.count, often.payload) == (1, 112)
    assert max(share_lost(once, 1.0, 100), share_lost(often, 1.2, 100)) <= 0.02


def test_a_long_header_takes_several_blocks():
    blocks = _code.Blocks.holding(1251, 30000)
    assert (blocks.count, blocks.payload) == (2, 626)
    assert share_lost(blocks, 1.5, 5) == 0


def test_a_block_is_its_payload_and_zlibs_crc_in_the_code():
    blocks = _code.Blocks.at_rate(2000, 60)
    payloads = np.random.default_rng(0).integers(0, 256, (2, 1, blocks.payload), np.uint8)
    sealed = [p.tobytes() + zlib.crc32(p).to_bytes(4, "little") for p in payloads]
    plain = [_code.Ldpc(1000, 2000, 2).encode(np.frombuffer(s, np.uint8)) for s in sealed]
    scrambled = [blocks.encode(payload, 9) for payload in payloads]
    np.testing.assert_array_equal(scrambled[0] ^ scrambled[1], plain[0] ^ plain[1])


@pytest.mark.parametrize(("bits_per_symbol", "symbols"), [(512, 256), (9600, 8), (96, 1000)])
def test_every_block_sees_the_same_streams_and_times(bits_per_symbol, symbols):
    blocks = _code.Blocks.at_rate(bits_per_symbol * symbols, 60)
    zeros = np.zeros((blocks.count, blocks.payload), np.uint8)
    rng = np.random.default_rng(0)
    for block in range(blocks.count):
        taken = np.zeros(blocks.coded_bits // 8, np.uint8)
        for _ in range(8):
            payload = zeros.copy()
            payload[block] = rng.integers(0, 256, blocks.payload)
            taken |= blocks.encode(payload, 0) ^ blocks.encode(zeros, 0)
        mine = np.unpackbits(taken).reshape(symbols, bits_per_symbol)
        assert mine[:, : bits_per_symbol // 2].sum() / mine.sum() == pytest.approx(0.5, abs=0.03)
        assert mine[: symbols // 2].sum() / mine.sum() == pytest.approx(0.5, abs=0.01)


def test_an_idle_frame_looks_random_and_differs_with_the_seed():
    blocks = _code.Blocks.at_rate(100000, 60)
    zeros = np.zeros((blocks.count, blocks.payload))
    first, second = (blocks.encode(zeros, seed) for seed in (0, 1))
    for packed in (first, first ^ second):
        assert np.unpackbits(packed).mean() == pytest.approx(0.5, abs=0.01)


def test_no_block_is_intact_from_silence_noise_or_another_seed(simd):
    rng = np.random.default_rng(0)
    blocks = _code.Blocks.at_rate(20000, 60)
    _, sent = send(blocks, rng, seed=1)
    for soft in (0 * sent, rng.integers(-128, 128, len(sent)), 40 * sent):
        assert not blocks.decode(soft, 2)[1].any()


def test_impossible_rates_are_refused():
    for rate in (39, 109):
        with pytest.raises(InputError, match="40 to 108"):
            _code.Blocks.at_rate(1000, rate)
    with pytest.raises(InputError, match="more coded bits"):
        _code.Blocks.holding(100, 900)
