"""Version 3's head and report in NumPy, written from docs/link-formats.md. Only the LDPC code,
which is held to the standard elsewhere, is the product's."""

import functools
import struct
import zlib
from typing import NamedTuple

import numpy as np
from gnuradio.thpofdma import _code
from link_bench import sealed

GOLDEN = 0x9E3779B97F4A7C15


def bins_of(settings):
    count = settings.n_subcarriers + 4
    low, high = -(count // 2), count - count // 2
    tracking = [low, int((low - 1) / 3), (high + 1) // 3, high]
    return np.array([b for b in range(low, high + 1) if b not in (0, *tracking)] + tracking)


def weights(settings, symbols):
    """(symbol, antenna, carrier)"""
    state, n_tx = 1, settings.n_tx
    own = [state := state * 48271 % (2**31 - 1) for _ in range(n_tx * len(bins_of(settings)))]
    dft = np.outer(range(symbols), range(n_tx))[..., None] / n_tx
    return np.exp(2j * np.pi * (dft + np.reshape(own, (n_tx, -1)) % 256 / 256))


def scrambling(seed, position):
    def mix(x):
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            x = (x ^ x >> shift) * factor % 2**64
        return x ^ x >> 31

    return mix((mix(seed) + GOLDEN * (position + 1)) % 2**64).to_bytes(8, "little")


def encode(payloads, n_bits, seed):
    """The bits that carry these equal blocks."""
    count, size = len(payloads), n_bits // (8 * max(len(payloads), 1))
    coded = []
    for payload in payloads:
        information = np.frombuffer(sealed(payload), np.uint8)
        graph = 2 if len(information) <= min(480, 2 * size / 3) else 1
        coded.append(_code.Ldpc(8 * len(information), 8 * size, graph).encode(information))
    sent = []
    for i in range(-(-size // 8) if count else 0):
        turn = count * (i * GOLDEN % 2**64 >> 32) >> 32
        for place in range(count):
            piece, mask = coded[(place - turn) % count][8 * i :][:8], scrambling(seed, len(sent))
            sent += [a ^ b for a, b in zip(piece, mask, strict=False)]
    sent += [scrambling(seed, position)[0] for position in range(len(sent), -(-n_bits // 8))]
    return np.unpackbits(np.array(sent, np.uint8))[:n_bits]


def header(settings, frame, level, folding=0, users=None, digits=None):
    """`users` has each one's code rate and gain, and `digits` is (resource blocks, N_T)."""
    n_subcarriers, n_users, _, n_tx = settings.shape
    if digits is None:
        digits = [0] * (n_tx * -(-n_subcarriers // settings.resource_block))
    bits = f"{folding:02b}" + "".join(
        f"{rate:07b}{gain:08b}" for rate, gain in users or [(0, 0)] * n_users
    )
    radix, digits = 5 * n_users + 1, np.ravel(digits).tolist()
    most = max(g for g in range(1, 49) if radix**g <= 2**48)
    for first in range(0, len(digits), most):
        group = digits[first : first + most]
        word = sum(digit * radix**i for i, digit in enumerate(group))
        bits += f"{word:0{(radix ** len(group) - 1).bit_length()}b}"
    return struct.pack("<BIH", 3, frame, level) + bytes(np.packbits([int(bit) for bit in bits]))


def head(settings, header):
    """The preamble, the sounding and a header of one block, as (symbol, antenna, carrier)."""
    n_subcarriers, n_users, _, n_tx = settings.shape
    sounding, symbols = -(-4 // n_tx) * 2 * n_tx, -(-8 * (len(header) + 4) // n_subcarriers)
    seed = settings.data_symbols + 2**16 * n_users + 2**32 * settings.resource_block
    i, q = (2.0 * encode([header], 2 * n_subcarriers * symbols, seed) - 1).reshape(-1, 2).T
    values = weights(settings, sounding + symbols)
    values[sounding:, :, :n_subcarriers] *= (i + 1j * q).reshape(symbols, 1, -1) / np.sqrt(2)
    preamble = np.multiply.outer([1, 1, -1, 1, 1], values[0])
    (level,) = struct.unpack_from("<H", header, 5)
    amplitude = 10 ** (-level / 2000) * np.sqrt(settings.fft_len / values.shape[2])
    return amplitude * np.concatenate([preamble, values])


def samples_of(settings, symbols):
    """A frame (antenna, time) that is silent after these symbols (symbol, antenna, carrier)."""
    spectrum = np.zeros((symbols.shape[1], len(symbols), settings.fft_len), complex)
    spectrum[..., bins_of(settings)] = symbols.swapaxes(0, 1)
    time = np.fft.ifft(spectrum, norm="ortho")
    time = np.concatenate([time[..., -settings.cp_len :], time], axis=2).reshape(len(time), -1)
    return np.pad(time, [(0, 0), (0, settings.frame_len - time.shape[1])])


class Report(NamedTuple):
    user: int
    frame: int
    noise_power: float
    distortion: float
    mse: float
    mse_frame: int
    blocks_failed: int
    packets_ok: int
    packets_lost: int
    blocks_ok: int
    bad_headers: int
    acknowledgement: bytes
    H: np.ndarray  # (N, N_R, N_T)


def read_report(settings, data):
    n_subcarriers, _, n_rx, n_tx = settings.shape
    assert data[:10] == struct.pack("<4sHHBB", b"THPR", 3, n_subcarriers, n_rx, n_tx)
    assert data[-4:] == struct.pack("<I", zlib.crc32(data[:-4]))
    *fields, size = struct.unpack_from("<HIfff6IB", data, 10)
    step, delay = struct.unpack_from("<fh", data, 53 + size)
    bits = iter(np.unpackbits(np.frombuffer(data[59 + size : -4], np.uint8)).tolist())

    def take(count):
        return sum(next(bits) << place for place in reversed(range(count)))

    def zeros():
        return next(count for count, bit in enumerate(bits) if bit)

    def skip():
        length = zeros()
        return 2**length + take(length) - 1

    bins, pieces, parts = bins_of(settings)[:n_subcarriers], -(-n_subcarriers // 256), []
    for piece in np.split(bins, np.arange(1, pieces) * n_subcarriers // pieces):
        whole, degree = np.zeros((len(piece), n_rx * n_tx), complex), skip()
        while degree < len(piece):
            k = take(4)
            v = np.array([(zeros() << k) + take(k) for _ in range(2 * n_rx * n_tx)])
            whole[degree] = np.where(v % 2, -(v + 1) / 2, v / 2).view(complex)
            degree += 1 + skip()
        parts.append(functions(tuple(piece)) @ whole)
    assert list(bits) in ([0] * count for count in range(8))
    H = step * np.exp(-2j * np.pi * delay * bins / 65536)[:, None] * np.concatenate(parts)
    return Report(*fields, data[53 : 53 + size], H.reshape(n_subcarriers, n_rx, n_tx))


@functools.cache
def functions(bins):
    """(bin, degree). The powers of z are too nearly parallel to be used as they are."""
    z = np.exp(-1.5j * np.pi * np.subtract(bins, bins[0]) / (bins[-1] - bins[0] + 1))
    found = np.full((len(bins), len(bins)), len(bins) ** -0.5, complex)
    for degree in range(1, len(bins)):
        new, before = found[:, max(degree - 2, 0)] * z ** (degree % 2 or -1), found[:, :degree]
        for _ in range(2):
            new -= before @ (before.conj().T @ new)
        found[:, degree] = new / np.linalg.norm(new)
    return found
