"""The whole downlink in one flowgraph, from random bytes through time-domain samples to meters."""

import math
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np
import pmt
from gnuradio import analog, blocks, gr
from numpy.typing import ArrayLike

from .. import blocks as ours
from ..arrays import Complex, Real
from ..channels import impulse_response
from ..errors import InputError
from ..planning import Plan, accuracy, mismatch, qam
from ..planning.survey import as_channel
from .running import run_to_end

LONGEST_DIRECT_FILTER = 32  # taps; beyond this the channel is faster by FFT
LONGEST_SOFT_STEP = 10**5  # between kept soft symbols; a buffer must hold one step
MAX_STREAMS = 1900  # each takes two of the 4096 shared memory segments that Linux allows
SOFT_POINTS = 2000  # enough to draw a constellation
FALSE_ALARM = 1e-6  # the chance that a sound run is reported as a miss


@dataclass(frozen=True)
class UserResult:
    user: int
    streams: int
    mse_target: float
    mse_limit: float  # the most that chance allows
    mse_measured: float
    bits: int
    bit_errors: int
    ber_theory: float
    soft: Complex = field(repr=False)  # about `keep_soft` soft symbols, from the whole run

    @property
    def on_target(self) -> bool:
        return self.mse_measured <= self.mse_limit


@dataclass(frozen=True)
class LoopbackResult:
    users: list[UserResult]
    power_measured: float
    plan: Plan


def loopback(
    plan: Plan,
    H: ArrayLike,
    symbols: int = 4000,
    seed: int = 0,
    noise_power: ArrayLike | None = None,
) -> LoopbackResult:
    """Sends random bytes under `plan` through the blocks, and measures MSE, BER and power.

    Args:
        plan: From `allocate`.
        H: The channel that the signal meets, (N, K, N_R, N_T). It may differ from the plan's.
        symbols: How many OFDM symbols to send.
        seed: For the bytes and the noise.
        noise_power: Per receive antenna and subcarrier. Default: what the plan was made for.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan is of type {type(plan).__name__}; give what `allocate` returns")
    channel = as_channel(H)
    if channel.shape != plan.shape:
        raise InputError(f"H has shape {channel.shape}; give one of the plan's shape {plan.shape}")
    for name, value in (("symbols", symbols), ("seed", seed)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{name} is {value!r}; give a whole number that is not negative")
    return run_loopback(plan, impulse_response(channel), symbols, seed, noise_power, SOFT_POINTS)


def run_loopback(
    plan: Plan,
    taps: Complex,
    symbols: int = 4000,
    seed: int = 0,
    noise_power: ArrayLike | None = None,
    keep_soft: int = 0,
    timeout: float | None = None,
    scheduler: ours.allocation_scheduler | None = None,
    error_variance: Real | None = None,
) -> LoopbackResult:
    """Sends `symbols` OFDM symbols under `plan` through `taps` (K, N_R, N_T, delays).

    The noise is what the plan was made for, unless `noise_power` is given. If `scheduler` made the
    plan, it joins the flowgraph and sends the plan itself. `error_variance` is that of each user's
    coefficients, if the plan's channel differs from `taps` by a random error.
    """
    n_subcarriers, n_users, n_rx, n_tx = plan.shape
    if taps.shape[:3] != (n_users, n_rx, n_tx) or taps.shape[3] > n_subcarriers:
        raise InputError(
            f"the plan is for a channel of shape {plan.shape}, which this one is not; "
            "give the channel that it was made for"
        )
    most_users = (MAX_STREAMS - n_tx) // (n_rx + 5 + bool(keep_soft))
    if n_users > most_users:
        raise InputError(
            f"one flowgraph has buffers for {most_users} such users, not {n_users}; "
            "use fewer, or the allocate and study commands, which need no flowgraph"
        )
    cp_len = taps.shape[3] - 1
    block_len = n_subcarriers + cp_len if taps.shape[3] > LONGEST_DIRECT_FILTER else 0
    rng = np.random.default_rng([seed, n_users])
    noise = plan.noise_power if noise_power is None else noise_power

    graph = gr.top_block("loopback", catch_exceptions=False)
    mapper = ours.ofdma_mapper(n_subcarriers, n_users, n_tx)
    precoder = ours.thp_precoder(n_subcarriers, n_tx)
    modulator = ours.ofdm_modulator(n_subcarriers, n_tx, cp_len)
    channel = ours.mimo_channel(taps, noise, int(rng.integers(2**63)), block_len)
    emitted = ours.power_meter(n_subcarriers, n_tx)
    graph.connect(mapper, precoder, modulator)
    graph.connect(precoder, emitted)
    for antenna in range(n_tx):
        graph.connect((modulator, antenna), (channel, antenna))

    terminals = []
    for user in range(n_users):
        terminal = _Terminal(graph, plan, user, cp_len, symbols, keep_soft)
        source = _random_bytes(graph, _payload_bytes(plan, user, symbols), rng)
        graph.connect(source, (mapper, user))
        graph.connect(source, (terminal.meter, 0))
        for antenna in range(n_rx):
            graph.connect((channel, user * n_rx + antenna), (terminal.demodulator, antenna))
        terminals.append(terminal)

    if scheduler is None:
        mapper.to_basic_block()._post(pmt.intern("plan"), ours.plan_to_pmt(plan))
    else:
        graph.msg_connect(scheduler, "plan", mapper, "plan")
        graph.msg_connect(mapper, "applied", scheduler, "applied")
    run_to_end(graph, timeout)
    limits = _mse_limits(plan, symbols, error_variance)
    users = [*map(_Terminal.result, terminals, limits.tolist())]
    return LoopbackResult(users, emitted.power(), plan)


class _Terminal:
    """One user's demodulator, receiver and meter."""

    def __init__(
        self, graph: gr.top_block, plan: Plan, user: int, cp_len: int, symbols: int, keep_soft: int
    ) -> None:
        n_subcarriers, _, n_rx, _ = plan.shape
        self._plan, self._user, self._symbols = plan, user, symbols
        self.demodulator = ours.ofdm_demodulator(n_subcarriers, n_rx, cp_len)
        self.meter = ours.error_meter()
        self._soft = blocks.vector_sink_c(reserve_items=keep_soft)
        receiver = ours.mt_receiver(n_subcarriers, n_rx, user)
        graph.connect(self.demodulator, receiver)
        graph.connect((receiver, 0), (self.meter, 1))
        graph.connect((receiver, 1), (self.meter, 2))
        if keep_soft:
            step = min(symbols * int(plan.streams[user]) // keep_soft, LONGEST_SOFT_STEP) | 1
            thinning = blocks.keep_one_in_n(gr.sizeof_gr_complex, step)
            graph.connect((receiver, 1), thinning, self._soft)

    def result(self, mse_limit: float) -> UserResult:
        plan, user, symbols = self._plan, self._user, self._symbols
        if self.meter.bits() + 10 <= 8 * _payload_bytes(plan, user, symbols):
            raise RuntimeError(f"the flowgraph ended before user {user} had all its bytes")
        return UserResult(
            user=user,
            streams=int(plan.streams[user]),
            mse_target=float(plan.mse[user]),
            mse_limit=mse_limit,
            mse_measured=self.meter.mse(),
            bits=self.meter.bits(),
            bit_errors=self.meter.bit_errors(),
            ber_theory=qam.theoretical_ber(plan, user),
            soft=np.array(self._soft.data(), dtype=np.complex64),
        )


def _mse_limits(plan: Plan, symbols: int, error_variance: Real | None) -> Real:
    """Laurent and Massart's chi-square bound. Streams on one subcarrier share their noise, so
    only subcarriers count as independent."""
    users = range(len(plan.mse))
    surprise = math.log(len(users) / FALSE_ALARM)
    expected = plan.mse
    if error_variance is not None:
        expected = expected + mismatch.bad_luck(plan, error_variance, surprise)
    each = surprise / symbols / np.array([(plan.owner == user).any(axis=1).sum() for user in users])
    limits: Real = expected * (1 + accuracy.TOLERANCE + np.sqrt(2 * each) + each)
    return limits


def _payload_bytes(plan: Plan, user: int, symbols: int) -> int:
    count = symbols * int(plan.bits[user]) // 8
    if count < 2:
        raise InputError(
            f"{symbols} symbols carry less than two bytes for user {user}; "
            "ask for more symbols, and a plan that serves every user"
        )
    return count


def _random_bytes(graph: gr.top_block, count: int, rng: np.random.Generator) -> gr.basic_block:
    seed = int(rng.integers(1, 2**31))  # GNU Radio would take 0 as "use the clock"
    head = blocks.head(gr.sizeof_char, count)
    graph.connect(analog.random_uniform_source_b(0, 256, seed), head)
    return head
