"""A base station and all its terminals, sending packets over simulated air."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Complex
from ...errors import InfeasibleError, InputError
from ...link import LinkSettings, base_station
from ...link.settings import layout
from ...link.station.fixed_rates import costs_of
from ...link.station.levels import Levels
from ...link.station.policy import RATE_TARGETS
from ...planning import SchemeLike, allocate, check_request
from ...storage import PathLike
from .air import Air, Impairments, carrier_response
from .audit import SymbolAudit
from .recording import recording
from .result import Delay, LinkResult, UserResult
from .stepping import Frame, SteppedLink
from .traffic import Delivery, Traffic

HEADROOM = 10.0  # the default power limit, over what the targets need
REPORT_DELAY = 2  # frames, as in a link that runs freely
SETTLING_FRAMES = 36  # of a closed loop
LEAST_FRAMES = 8
LOADED_FRAMES = 60  # by default, under a load
PATIENCE_FRAMES = 20  # for users that are not served
RESENDING_FRAMES = 100  # for a packet that is still on its way when the measured frames end
MAX_ANTENNAS = 256  # each takes threads and shared memory segments, of which Linux has 4096


@dataclass(frozen=True)
class Recording:
    path: PathLike
    user: int


def reference_power(H: Complex, noise_power: ArrayLike = 1.0) -> float | None:
    """A yardstick for a channel, if it has a plan: the power in an OFDM symbol of "thp-eigen" with
    16-QAM at MSE 0.25 on every slot."""
    try:
        return allocate(H, "thp-eigen", mse=0.25, noise_power=noise_power, qam=16).power
    except InfeasibleError:
        return None


def follows_queues(settings: LinkSettings, code_rate: object) -> bool:
    """Whether a base station with this argument chooses its own rates."""
    return layout(settings).has_code_rates and code_rate is None


def build_link(
    settings: LinkSettings,
    taps: Complex,
    impairments: Impairments,
    seed: int = 0,
    noise_power: ArrayLike = 1.0,
    power_limit: float | None = None,
    report_delay: int = REPORT_DELAY,
    scheme: SchemeLike = "thp-lin",
    backoff_db: float = 15.0,
    limit_db: float | None = None,
    **station_options: Any,
) -> tuple[SteppedLink, float]:
    """The link through `taps` (K, N_R, N_T, delays), and its power limit.

    `limit_db` sets that limit over the reference power. By default it is HEADROOM times what the
    targets need, or times the reference power if the rates follow the queues.
    """
    most = MAX_ANTENNAS if impairments.radio is None else MAX_ANTENNAS * 3 // 4
    if settings.n_users * settings.n_rx > most:
        raise InputError(
            f"{settings.n_users} terminals of {settings.n_rx} antennas are too many to simulate "
            f"at once; use at most {most} antennas in all"
        )
    targets = _rate_targets(station_options)
    noise = check_request(settings.shape, scheme, noise_power=noise_power, **targets).noise_power
    taps = taps / np.sqrt(noise)[:, None, None, None]
    H = carrier_response(taps, settings)
    chooses = follows_queues(settings, station_options.get("code_rate"))
    if limit_db is not None or (chooses and power_limit is None):
        if (reference := reference_power(H)) is None:
            raise InfeasibleError(
                "this channel cannot carry 16-QAM on every slot, so it has no reference power; "
                "give the power limit itself"
            )
        power_limit = reference * (HEADROOM if limit_db is None else 10 ** (limit_db / 10))
    need = power_limit or 0.0  # which full queues take
    if not chooses and (power_limit is None or impairments.radio is not None):
        ideal = allocate(H, scheme, **targets)
        need = float(costs_of(ideal, np.zeros(settings.n_users)).emitted.sum())
    power_limit = power_limit or HEADROOM * need
    # The base station counts in full scale. Its amplifier makes that the limit asked for.
    levels = Levels(settings, backoff_db)
    amplifier = math.sqrt(power_limit / levels.power_limit)
    usual = np.clip(levels.ceiling * need / power_limit, levels.floor, levels.ceiling)
    rng = np.random.default_rng([seed, 1])
    air = Air(settings, amplifier * taps, impairments, 10 ** (levels.dbfs(usual) / 10), rng)
    station_options.setdefault("max_report_age", 48 + report_delay)
    station = base_station(settings, scheme, backoff_db=backoff_db, **station_options)
    return SteppedLink(settings, station, air, report_delay), power_limit


def run_link(
    settings: LinkSettings,
    taps: Complex,
    impairments: Impairments,
    packets: int = 200,
    packet_size: int = 100,
    seed: int = 0,
    record: Recording | None = None,
    frames: int | None = None,
    settle: int | None = None,
    load: float | None = None,
    audit: bool = True,
    progress: Callable[[int, int | None], None] = lambda done, total: None,
    **options: Any,
) -> LinkResult:
    """Sends each user `packets` packets, or as many as `frames` frames carry, once `settle` frames
    have passed.

    Args:
        load: The bit/s offered to each user, where by default its queue is kept full.
        audit: False saves time, and leaves the MSE and the data's power unmeasured.
        progress: Is told the frames done, and how many are planned if that is known.
        options: Those of `build_link`.
    """
    link, power_limit = build_link(settings, taps, impairments, seed, queue_len=2**20, **options)
    scheme, noise_power = options.get("scheme", "thp-lin"), options.get("noise_power", 1.0)
    targets = check_request(settings.shape, scheme, **_rate_targets(options))
    chooses = follows_queues(settings, options.get("code_rate"))
    symbols = SymbolAudit(settings, scheme, targets, chooses, np.random.default_rng([seed, 2]))
    if load is not None and frames is None:
        frames = LOADED_FRAMES
    rate, limit = impairments.sample_rate, math.inf if frames else packets
    traffic = Traffic(link, packet_size, seed, limit, load, rate)
    delivery = Delivery(traffic, settings.n_users, settings.frame_len)
    if settle is None:  # an open loop only waits for reports of a frame at its usual level
        closed = layout(settings).closes_loop and options.get("adapt", True)
        settle = max(2 * options.get("report_delay", REPORT_DELAY), closed * SETTLING_FRAMES)
    settle = max(settle, 1)

    def step() -> Frame:
        # An idle user may get no slots, and the loop would then have nothing to settle on.
        if link.frames + 1 >= settle or (frames and chooses):
            traffic.offer()
        progress(link.frames, frames and settle + frames)
        return link.step()

    with ExitStack() as stack:
        if record is not None:
            stack.enter_context(recording(link, record.path, record.user, rate))
        stack.enter_context(link)
        for _ in range(settle):
            delivery.skip(step())
        unread = [terminal.statistics()["bad_headers"] for terminal in link.terminals]
        modes: list[tuple[int | None, float | None]] = [(None, None)] * settings.n_users
        for last in _measured(step, traffic, frames):
            delivery.measure(last)
            if audit:
                symbols.add(last)
            for user in np.flatnonzero(last.plan.streams):
                modes[user] = last.station["qam"][user], last.station["code_rate"][user]
        heard = [terminal.statistics() for terminal in link.terminals]
        _drain(
            step, delivery, resends=layout(settings).acknowledges and options.get("resend", True)
        )

    to_plan_units = power_limit / Levels(settings, options.get("backoff_db", 15.0)).power_limit
    busy = delivery.while_busy()
    samples, emitted = busy.frames * settings.frame_len, busy.energy * to_plan_units
    bits, frame_s = float(busy.bits.sum()), settings.frame_len / rate
    power = emitted / samples * settings.fft_len
    reference = reference_power(carrier_response(taps, settings), noise_power)
    users = [
        UserResult(
            user=user,
            streams=own.get("streams", 0),
            shed=user in last.station["shed"],
            mse_measured=symbols.mse(user),
            snr_db=own.get("snr_db"),
            cfo=float(link.air.cfo[user]),
            cfo_measured=own.get("cfo"),
            clock_ppm=float(link.air.clock_ppm[user]),
            clock_ppm_measured=own.get("clock_ppm"),
            packets_sent=int(delivery.sent[user]),
            packets_ok=int(delivery.ok[user]),
            packets_corrupt=int(delivery.corrupt[user]),
            bit_rate=float(busy.bits[user] / samples * rate),
            bad_headers=own["bad_headers"] - unread[user],
            limited_by=last.station["limited_by"][user] or None,
            qam=modes[user][0],
            code_rate=modes[user][1],
            delay=Delay.of(delivery.delays[user], frame_s),
        )
        for user, own in enumerate(heard)
    ]
    return LinkResult(
        users=users,
        frames=link.frames,
        implementation_loss_db=symbols.loss_db,
        pilot_boost_db=symbols.pilot_boost_db,
        power_measured=symbols.power and symbols.power * to_plan_units,
        power_limit=power_limit,
        clipped=last.station["clipped"],
        frames_busy=busy.frames,
        goodput=bits / samples,
        energy_per_bit_db=_db(emitted / float(np.mean(noise_power)), bits),
        excess_gain_db=last.station["excess_gain_db"],
        bit_rate=bits / samples * rate,
        report_bit_rate=8 * busy.report_bytes / samples * rate,
        power_emitted=power,
        power_reference=reference,
        energy_over_reference_db=_db(power, reference),
        delay=Delay.of([delay for delays in delivery.delays for delay in delays], frame_s),
        overhead=settings.overhead,
    )


def _rate_targets(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in RATE_TARGETS if options.get(name) is not None}


def _db(value: float, unit: float | None) -> float | None:
    return 10 * math.log10(value / unit) if value and unit else None


def _measured(step: Callable[[], Frame], traffic: Traffic, frames: int | None) -> Iterator[Frame]:
    """`frames` frames, or as many as it takes to send all that can be sent."""
    count = stuck = 0
    while True:
        yield (frame := step())
        count += 1
        unfinished = np.less(frame.station["packets_sent"], traffic.limit)
        waiting = np.array(frame.station["packets_waiting"]) > 0
        stuck = stuck + 1 if waiting.any() and not frame.plan.streams[waiting].any() else 0
        done = stuck >= PATIENCE_FRAMES or (count >= LEAST_FRAMES and not unfinished.any())
        if count == frames if frames else done:
            return


def _drain(step: Callable[[], Frame], delivery: Delivery, resends: bool) -> None:
    """Runs on, unmeasured, while a packet that counts may yet arrive."""
    begun, stuck = delivery.finish_long_packets(), 0
    while begun.any() and stuck < PATIENCE_FRAMES:
        delivery.check(frame := step())
        begun &= delivery.unsent(frame) > 0
        stuck = 0 if frame.plan.streams[begun].any() else stuck + 1
    for _ in range(resends * RESENDING_FRAMES):
        if not delivery.outstanding.any():
            return
        delivery.check(step())
