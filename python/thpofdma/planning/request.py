"""What a scheme is asked for: the usable channel, and checked targets for each user."""

import math
import reprlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complex, Integer, Real
from ..errors import InfeasibleError, InputError
from .qam import SIZES, variance
from .resource_blocks import Blocks, blocks_of
from .survey import Survey

TARGET_RANGE = 1e-100, 1e100  # so that prices stay finite in float64
MAX_CSI_ERROR = 1e6


@dataclass(frozen=True)
class Targets:
    """What the users need, whatever the channel. Arrays hold one value per user."""

    mse: Real
    noise_power: Real
    qam: Integer
    streams: int  # L
    subcarriers: Integer | None  # n_k; None shares the subcarriers evenly
    bits: Integer | None  # in an OFDM symbol; None is what the three above carry
    csi_error: Real
    resource_block: int = 1  # subcarriers are given out in multiples of this

    @cached_property
    def unit_cost(self) -> Real:
        """The power that a unit of symbol variance needs over a channel of gain 1."""
        return self.noise_power / self.mse

    @cached_property
    def unit_price(self) -> Real:
        """The power that one stream needs over a channel of gain 1."""
        return variance(self.qam) * self.unit_cost


class Layer(NamedTuple):
    """Users that never share a subcarrier with each other."""

    users: Integer
    quotas: Integer  # the resource blocks that each gets
    streams: int  # on each of their subcarriers


class Request(NamedTuple):
    """One planning problem. N counts usable subcarriers only."""

    channel: Complex  # (N, K, N_R, N_T)
    gains: Real  # (N, K)
    mse: Real  # this and the next eight hold one value per user
    noise_power: Real
    qam: Integer
    unit_cost: Real
    unit_price: Real
    subcarriers: Integer  # n_k
    quotas: Integer  # n_k in resource blocks
    error_variance: Real  # of a channel coefficient
    bits: Integer | None
    streams: int  # L
    n_layers: int  # Q
    weakest_first: Integer  # the users, by total gain
    blocks: Blocks
    layers: list[Layer] | None = None  # of whole users; None leaves the cut to the scheme


def check_targets(
    shape: tuple[int, ...],
    mse: ArrayLike = 0.25,
    noise_power: ArrayLike = 1.0,
    qam: ArrayLike = 16,
    streams: int | None = None,
    subcarriers: ArrayLike | None = None,
    bits: ArrayLike | None = None,
    csi_error: ArrayLike = 0.0,
    resource_block: int = 1,
) -> Targets:
    """Checks the arguments of `allocate` against a channel's shape."""
    n_subcarriers, n_users, n_rx, n_tx = shape
    most = min(n_rx, n_tx)
    if streams is not None and not is_whole(streams, most):
        raise InputError(
            f"streams is {streams!r}, but {n_rx} receive and {n_tx} transmit antennas carry "
            f"at most {most}; give one whole number from 1 to {most}"
        )
    if not is_whole(resource_block, n_subcarriers):
        raise InputError(
            f"resource_block is {reprlib.repr(resource_block)}; give the subcarriers in a block, "
            f"one whole number from 1 to the channel's {n_subcarriers}"
        )
    each_size = per_user("qam", qam, n_users)
    if not set(each_size).issubset(SIZES):
        raise InputError(f"qam is {reprlib.repr(qam)}; choose square QAM sizes from {SIZES}")
    return Targets(
        positive("mse", mse, n_users),
        positive("noise_power", noise_power, n_users),
        np.array(each_size, np.int32),
        most if streams is None else int(streams),
        None if subcarriers is None else _counts(subcarriers, n_users, n_subcarriers),
        None if bits is None else _bits(bits, n_users, n_subcarriers * most),
        _csi_error(csi_error, n_users),
        int(resource_block),
    )


def count_layers(shape: tuple[int, ...]) -> int:
    """Q, the users that share a subcarrier in the paper's scheme."""
    _, n_users, n_rx, n_tx = shape
    return max(1, min(n_tx // n_rx, n_users))


def shares(shape: tuple[int, ...], targets: Targets) -> Integer:
    """Each user's n_k, by default an even share, when all N subcarriers of `shape` are usable."""
    size = targets.resource_block
    return np.minimum(block_quotas(shape, targets, -(-shape[0] // size)) * size, shape[0])


def block_quotas(shape: tuple[int, ...], targets: Targets, n_blocks: int) -> Integer:
    """Each user's n_k in resource blocks: `subcarriers` rounded up, or an even share."""
    n_usable, n_users, _, _ = shape
    if targets.subcarriers is None:
        n_layers = count_layers(shape)
        per_layer = -(-n_users // n_layers)
        if per_layer > n_blocks and targets.bits is None:
            raise InfeasibleError(
                f"{n_users} users do not fit on {n_blocks} usable {unit(targets.resource_block)} "
                f"that carry {n_layers} each; serve at most {n_blocks * n_layers}, or "
                + ("check the order of axes" if n_blocks == n_usable else "lower resource_block")
            )
        return np.array([n_blocks // per_layer] * n_users)
    if (most := max(targets.subcarriers.tolist())) > n_usable:
        raise InfeasibleError(
            f"subcarriers is {most}, but only {n_usable} are usable; ask for fewer",
            int(targets.subcarriers.argmax()),
        )
    return -(-targets.subcarriers // targets.resource_block)


def unit(resource_block: int) -> str:
    """What refusals call the things that are shared out."""
    return "subcarriers" if resource_block == 1 else f"blocks of {resource_block} subcarriers"


def bits_of(targets: Targets | Request, subcarriers: Integer | int) -> Integer:
    """Each user's bits in an OFDM symbol."""
    if targets.bits is not None:
        return targets.bits
    return subcarriers * targets.streams * np.log2(targets.qam).astype(np.int64)


def make_request(found: Survey, targets: Targets) -> Request:
    """Fills in the defaults that depend on the channel."""
    shape, means = found.channel.shape, found.mean_gains
    weakest_first = means.argsort(kind="stable").astype(np.int32)
    if means[weakest_first[0]] == 0:
        user = int(weakest_first[0])
        raise InfeasibleError(f"user {user} has no signal: its channel is zero; leave it out", user)
    blocks = blocks_of(found.usable, targets.resource_block)
    quotas = block_quotas(shape, targets, blocks.count)
    return Request(
        found.channel,
        found.gains,
        targets.mse,
        targets.noise_power,
        targets.qam,
        targets.unit_cost,
        targets.unit_price,
        quotas if blocks.size == 1 else np.minimum(quotas * blocks.size, shape[0]),
        quotas,
        means * targets.csi_error,
        targets.bits,
        targets.streams,
        count_layers(shape),
        weakest_first,
        blocks,
    )


def is_whole(value: object, most: int) -> bool:
    return isinstance(value, int | float | np.integer) and value in range(1, most + 1)


def per_user(name: str, value: ArrayLike, n_users: int) -> list[float]:
    """As a list, since NumPy's calls take longer than checking a few numbers does."""
    with suppress(ValueError):  # ragged
        given = np.asarray(value)
        if given.dtype.kind in "iuf" and given.shape in ((), (1,), (n_users,)):
            values: list[float] = given.ravel().tolist()
            return values * (n_users // len(values))
    raise InputError(
        f"{name} is {reprlib.repr(value)}; give one real number, "
        f"or one for each of the {n_users} users"
    )


def within(values: list[float], least: float, most: float) -> bool:
    return least <= min(values) and max(values) <= most and not math.isnan(sum(values))


def _whole(values: list[float], step: int, most: int) -> bool:
    return within(values, step, most) and not any(each % step for each in set(values))


def positive(name: str, value: ArrayLike, n_users: int) -> Real:
    values = per_user(name, value, n_users)
    if not within(values, *TARGET_RANGE):
        raise InputError(
            f"{name} is {reprlib.repr(value)}; give a positive, finite value in linear units, "
            f"not dB, from {TARGET_RANGE[0]} to {TARGET_RANGE[1]}"
        )
    return np.array(values, np.float64)


def _counts(value: ArrayLike, n_users: int, most: int) -> Integer:
    counts = per_user("subcarriers", value, n_users)
    if not _whole(counts, 1, most):
        raise InputError(
            f"subcarriers is {reprlib.repr(value)}, and the channel has {most}; "
            f"give each user a whole number from 1 to {most}"
        )
    return np.array(counts, np.int64)


def _bits(value: ArrayLike, n_users: int, most_slots: int) -> Integer:
    bits, most = per_user("bits", value, n_users), 10 * most_slots
    if not _whole(bits, 2, most):
        raise InputError(
            f"bits is {reprlib.repr(value)}; square QAM carries 2 to 10 bits a slot, and a user "
            f"has at most {most_slots} slots, so give each an even number from 2 to {most}"
        )
    return np.array(bits, np.int64)


def _csi_error(value: ArrayLike, n_users: int) -> Real:
    errors = per_user("csi_error", value, n_users)
    if not within(errors, 0, MAX_CSI_ERROR):
        raise InputError(
            f"csi_error is {reprlib.repr(value)}; give the error's power over the channel's in "
            f"linear units, not dB, from 0 to {MAX_CSI_ERROR:g}: -25 dB is 0.0032"
        )
    return np.array(errors, np.float64)
