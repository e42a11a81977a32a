"""The LDPC code alone, against py3gpp and its copy of the standard's tables."""

import functools
import importlib

import numpy as np
import pytest
from gnuradio.thpofdma import _code
from gnuradio.thpofdma.errors import InputError

py3gpp = pytest.importorskip("py3gpp")

COLUMNS = {1: (22, 68), 2: (10, 52)}  # of information, and in all
SETS = {
    first << doublings: index
    for index, first in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doublings in range(8)
    if first << doublings <= 384
}


@functools.cache
def shifts_of(graph, lifting_set):
    """(rows, columns), and -1 where there is no edge."""
    tables = importlib.import_module("py3gpp.nrLDPCEncode")
    return tables._load_basegraph(lifting_set, graph).astype(int)


def longest_for(graph, lifting):
    """The most information bits for which section 5.2.2 chooses this lifting."""
    if graph == 1:
        return 22 * lifting
    limits = ((6, 0, 192), (8, 192, 560), (9, 560, 640), (10, 640, 3840))
    return max(min(n * lifting, most) for n, least, most in limits if n * lifting > least)


def encode(graph, information, coded_bits):
    code = _code.Ldpc(len(information), coded_bits, graph)
    return np.unpackbits(code.encode(np.packbits(information)))[:coded_bits], code.lifting


def sent_positions(graph, length, lifting, coded_bits):
    systematic, whole = (lifting * n for n in COLUMNS[graph])
    return np.resize(np.r_[2 * lifting : length, systematic:whole], coded_bits)


@pytest.mark.parametrize(
    ("graph", "length"), [(1, 8448), (1, 8001), (1, 4570), (1, 280), (1, 41), (2, 3840), (2, 701)]
)
def test_encoder_matches_py3gpp(simd, graph, length):
    information = np.random.default_rng(length).integers(0, 2, length)
    for coded_bits in (length * 10 // 9, 2 * length + 1, 11 * length):
        coded, lifting = encode(graph, information, coded_bits)
        filled = np.full((COLUMNS[graph][0] * lifting, 1), -1)
        filled[:length, 0] = information
        word = py3gpp.nrLDPCEncode(filled, graph, algo="thangaraj")[:, 0]
        np.testing.assert_array_equal(coded, np.resize(word[word >= 0], coded_bits))


@pytest.mark.parametrize("graph", [1, 2])
def test_every_parity_equation_holds_at_every_lifting(simd, graph):
    rng = np.random.default_rng(graph)
    for lifting, lifting_set in SETS.items():
        length = longest_for(graph, lifting) - rng.integers(0, 4)
        information = rng.integers(0, 2, length)
        shifts = shifts_of(graph, lifting_set)
        coded_bits = length + (len(shifts) - 2) * lifting
        coded, chosen = encode(graph, information, coded_bits)
        assert chosen == lifting
        word = np.zeros((shifts.shape[1], lifting), int)
        word.flat[sent_positions(graph, length, lifting, coded_bits)] = coded
        np.testing.assert_array_equal(word.flat[2 * lifting : length], information[2 * lifting :])
        word.flat[:length] = information
        for row in shifts:
            checks = sum(np.roll(word[column], -row[column]) for column in np.flatnonzero(row >= 0))
            assert not (checks % 2).any(), lifting


def plain_decoder(graph, length, lifting, soft, iterations):
    """The same rule in whole numbers, a row at a time."""

    def combined(a, b):
        return np.minimum(np.minimum(a, b), np.maximum((a + b + 1) // 2 - 3, 0))

    shifts = shifts_of(graph, SETS[lifting])
    beliefs = np.zeros(shifts.shape[1] * lifting, int)
    beliefs[length : COLUMNS[graph][0] * lifting] = 127
    positions = sent_positions(graph, length, lifting, len(soft))
    for position, value in zip(positions.tolist(), soft.tolist(), strict=True):
        beliefs[position] = min(max(beliefs[position] + value, -63), 63)
    rows = max(4, positions.max() // lifting + 1 - COLUMNS[graph][0])
    messages = [0] * rows
    for row in iterations * [*range(4, rows), *range(4)]:
        columns = np.flatnonzero(shifts[row] >= 0)[:, None]
        bits = columns * lifting + (np.arange(lifting) + shifts[row, columns]) % lifting
        own, bits = (beliefs[bits[-1]], bits[:-1]) if row >= 4 else (127, bits)
        incoming = np.clip(beliefs[bits] - messages[row], -128, 127)
        least, others = abs(own), 255
        for size in abs(incoming):
            least, others = np.minimum(least, size), combined(others, np.maximum(least, size))
        sizes = np.where(abs(incoming) == least, others, combined(others, least))
        negative = (incoming < 0) ^ np.logical_xor.reduce(incoming < 0) ^ (own < 0)
        messages[row] = np.where(negative, -1, 1) * np.minimum(sizes, 31)
        beliefs[bits] = np.clip(incoming + messages[row], -128, 127)
    return beliefs[:length] < 0


@pytest.mark.parametrize(
    ("graph", "length", "coded_bits"),
    [
        *((1, 8448, 16896), (1, 4400, 4900), (1, 1500, 4600), (1, 41, 47)),
        *((2, 3840, 5800), (2, 650, 2000), (2, 230, 2500), (2, 40, 120)),
    ],
)
def test_decoder_matches_a_plain_one_where_it_fails(simd, graph, length, coded_bits):
    rng = np.random.default_rng(length)
    information = rng.integers(0, 2, length)
    coded, lifting = encode(graph, information, coded_bits)
    mean = 12 * (length / coded_bits) ** 1.5  # too little for the code, so any slip shows
    soft = rng.normal(mean * (1 - 2.0 * coded), np.sqrt(8 * mean)).clip(-127, 127).astype(np.int8)
    for iterations in (1, 6):
        packed = _code.Ldpc(length, coded_bits, graph).decode(soft, iterations)
        expected = plain_decoder(graph, length, lifting, soft, iterations)
        np.testing.assert_array_equal(np.unpackbits(packed)[:length], expected)
        assert (expected != information).any()


@pytest.mark.parametrize("arguments", [(8449, 20000, 1), (3841, 9000, 2), (7, 30, 1), (80, 80, 1)])
def test_impossible_codes_are_refused(arguments):
    with pytest.raises(InputError, match="give"):
        _code.Ldpc(*arguments)
