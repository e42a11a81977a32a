"""Sends random symbols under a plan, subcarrier by subcarrier, and measures what happens."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .. import _code, _kernels
from ..arrays import Complex, Integer, Real, energy
from ..planning import Plan
from ..planning.mismatch import complex_normal, mean_by_user, slot_errors, to_slicers
from ..planning.qam import squared_error

FRAME_SYMBOLS = 256  # that a user's code blocks span

# Samples in one measurement, over all antennas, subcarriers and OFDM symbols.
_SAMPLES_FOR_POWER = 2**15
_SAMPLES_FOR_MSE = 2**13
_SAMPLES_FOR_ERRORS = 2**17

_SYMBOLS_FOR_POWER = 256  # at least, since a few weak slots may emit most of it

_BIT_COUNTS = np.array([label.bit_count() for label in range(1024)])


class Frame(NamedTuple):
    blocks: int
    lost: int
    delivered_bits: int  # of payload
    power: float  # emitted, per OFDM symbol


def emitted_power(plan: Plan, rng: Generator) -> float:
    """Mean power per OFDM symbol at the antennas, which only folding moves from the planned."""
    if not plan.folded.any():
        return plan.power
    total, symbols = 0.0, 0
    while symbols < _SYMBOLS_FOR_POWER:
        sent = plan.precode(_random_symbols(plan, _SAMPLES_FOR_POWER, rng)[1])
        total += _power(sent) * len(sent)
        symbols += len(sent)
    return total / symbols


def achieved_mse(plan: Plan, channel: Complex, rng: Generator, power: float | None = None) -> Real:
    """Each user's mean folded squared error, when `plan` meets this channel.

    With `power`, the signal is scaled to emit that much, and the receivers scale it back.
    """
    _, data = _random_symbols(plan, _SAMPLES_FOR_MSE, rng)
    sent = plan.precode(data)
    used = plan.owner >= 0
    combined = to_slicers(plan, channel).astype(np.complex64)
    soft = (combined @ np.ascontiguousarray(sent.T))[used]
    noise = (energy(plan.receive) * plan.noise_power[plan.owner])[used]
    if power is not None:
        noise *= _power(sent) / power
    soft = soft + np.sqrt(noise)[:, None] * complex_normal(soft.shape, rng)
    errors = squared_error(soft, data.T[used], plan.qam[used, None])
    mse: Real = np.bincount(plan.owner[used], errors.mean(axis=1)) / plan.streams
    return mse


def worst_user(plan: Plan, channel: Complex) -> int:
    """By expected MSE. The largest of the measured ones would be the luckiest as well."""
    saturated = np.minimum(slot_errors(plan, channel), 2 / 3 * plan.qam)
    return int(mean_by_user(plan, saturated).argmax())


def count_bit_errors(plan: Plan, channel: Complex, rng: Generator) -> tuple[int, int]:
    """(wrong bits, all bits) through the precoder, the channel, noise and every user's detector."""
    labels, data = _random_symbols(plan, _SAMPLES_FOR_ERRORS, rng)
    wrong = 0
    for user, _, decided in _detected(plan, channel, plan.precode(data), rng):
        wrong += int(_BIT_COUNTS[decided ^ labels[:, user == plan.owner.T]].sum())
    return wrong, len(data) * int(plan.bits.sum())


def send_frame(plan: Plan, code_rates: Integer, channel: Complex, rng: Generator) -> Frame:
    """The same way for FRAME_SYMBOLS of LDPC blocks, at each user's rate in 120ths. The receivers
    know the mean squared error of each of their slots."""
    data = np.zeros((FRAME_SYMBOLS, *plan.owner.T.shape), np.complex64)
    coded = {}
    for user in np.flatnonzero(plan.streams).tolist():
        slots = user == plan.owner.T
        blocks = _code.Blocks.at_rate(FRAME_SYMBOLS * plan.bits[user], code_rates[user])
        payload = rng.integers(256, size=(blocks.count, blocks.payload), dtype=np.uint8)
        packed = blocks.encode(payload, user)
        data[:, slots] = _code.modulate(packed, plan.qam.T[slots], FRAME_SYMBOLS)
        coded[user] = blocks, payload
    sent, errors = plan.precode(data), slot_errors(plan, channel)
    total = lost = delivered = 0
    for user, soft, _ in _detected(plan, channel, sent, rng):
        slots, (blocks, payload) = user == plan.owner.T, coded[user]
        ratios = _code.demap(soft, plan.qam.T[slots], plan.folded.T[slots], errors.T[slots])
        decoded, intact = blocks.decode(ratios.ravel(), user)
        arrived = int((intact & (decoded == payload).all(axis=1)).sum())
        total, lost = total + blocks.count, lost + blocks.count - arrived
        delivered += 8 * blocks.payload * arrived
    return Frame(total, lost, delivered, _power(sent))


def _detected(
    plan: Plan, channel: Complex, sent: Complex, rng: Generator
) -> Iterator[tuple[int, Complex, Integer]]:
    """Each user that has slots, with its soft symbols and labels."""
    n_subcarriers, _, n_rx, _ = plan.shape
    received = np.zeros((len(sent), n_rx, n_subcarriers), np.complex64)
    by_subcarrier = np.ascontiguousarray(sent.T)
    for user in np.flatnonzero(plan.streams).tolist():
        own = (plan.owner == user).any(axis=1)
        signal = channel[own, user].astype(np.complex64) @ by_subcarrier[own]
        signal += math.sqrt(plan.noise_power[user]) * complex_normal(signal.shape, rng)
        received[..., own] = signal.T
        yield user, *plan.detect(received, user)


def _random_symbols(plan: Plan, samples: int, rng: Generator) -> tuple[Integer, Complex]:
    """Gray labels and their QAM symbols, both (symbols, S, N)."""
    n_subcarriers, _, n_rx, n_tx = plan.shape
    count = max(8, samples // (n_subcarriers * max(n_rx, n_tx)))
    sizes = np.ascontiguousarray(plan.qam.T)
    labels = rng.integers(1024, size=(count, *sizes.shape), dtype=np.int32)
    labels &= np.maximum(sizes - 1, 0)
    points = np.zeros(2048, np.complex64)  # the constellation of size M starts at index M
    for size in np.unique(sizes[sizes > 0]):
        points[size : 2 * size] = _kernels.constellation(int(size))
    return labels, points[labels + sizes]


def _power(sent: Complex) -> float:
    return float(energy(sent.reshape(len(sent), -1)).mean())
