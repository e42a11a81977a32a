"""A base station and all its terminals, sending packets over simulated air."""

import math
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Complex
from ...errors import InputError
from ...link import LinkSettings, base_station
from ...link.station.fixed_rates import costs_of
from ...link.station.levels import Levels
from ...planning import SchemeLike, allocate, check_request
from ...storage import PathLike
from .air import Air, Impairments, carrier_response
from .audit import PacketAudit, SymbolAudit
from .recording import recording
from .stepping import Frame, SteppedLink

HEADROOM = 10.0  # the default power limit, over what the targets need
REPORT_DELAY = 2  # frames, as in a link that runs freely
SETTLING_FRAMES = 36  # of a closed loop
LEAST_FRAMES = 8
PATIENCE_FRAMES = 20  # for users that are not served
MAX_ANTENNAS = 256  # each takes threads and shared memory segments, of which Linux has 4096
_RATE_TARGETS = ("mse", "qam", "streams", "subcarriers", "bits")


@dataclass(frozen=True)
class UserResult:
    user: int
    streams: int  # in the last frame
    shed: bool
    mse_measured: float | None  # against the symbols sent; None if it never got any
    snr_db: float | None  # of the sounding
    cfo: float
    cfo_measured: float | None
    clock_ppm: float
    clock_ppm_measured: float | None
    packets_sent: int
    packets_ok: int
    packets_corrupt: int
    bit_rate: float  # payload delivered, in bit/s


@dataclass(frozen=True)
class LinkResult:
    users: list[UserResult]
    frames: int
    implementation_loss_db: float | None
    pilot_boost_db: float | None
    power_measured: float | None  # in the units of a plan for the true channel
    power_limit: float
    clipped: int
    frames_busy: int  # over which the next two, and the bit rates, are measured
    goodput: float  # payload delivered, in bit/s per Hz of sample rate
    energy_per_bit_db: float | None  # all that was emitted, over the payload bits and the noise
    excess_gain_db: float


@dataclass(frozen=True)
class Recording:
    path: PathLike
    user: int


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
    **station_options: Any,
) -> tuple[SteppedLink, float]:
    """The link through `taps` (K, N_R, N_T, delays), and its power limit."""
    most = MAX_ANTENNAS if impairments.radio is None else MAX_ANTENNAS * 3 // 4
    if settings.n_users * settings.n_rx > most:
        raise InputError(
            f"{settings.n_users} terminals of {settings.n_rx} antennas are too many to simulate "
            f"at once; use at most {most} antennas in all"
        )
    targets = _rate_targets(station_options)
    noise = check_request(settings.shape, scheme, noise_power=noise_power, **targets).noise_power
    taps = taps / np.sqrt(noise)[:, None, None, None]
    need = 0.0
    if power_limit is None or impairments.radio is not None:
        ideal = allocate(carrier_response(taps, settings), scheme, **targets)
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
    **options: Any,
) -> LinkResult:
    """Sends each user `packets` packets, or as many as `frames` frames carry, once `settle` frames
    have passed. `options` are those of `build_link`."""
    link, power_limit = build_link(settings, taps, impairments, seed, queue_len=2**20, **options)
    scheme, noise_power = options.get("scheme", "thp-lin"), options.get("noise_power", 1.0)
    targets = check_request(settings.shape, scheme, **_rate_targets(options))
    delivery = PacketAudit(settings.n_users, packet_size, seed)
    symbols = SymbolAudit(settings, scheme, targets, np.random.default_rng([seed, 2]))
    if settle is None:  # an open loop only waits for reports of a frame at its usual level
        closed = settings.version > 1 and options.get("adapt", True)
        settle = max(2 * options.get("report_delay", REPORT_DELAY), closed * SETTLING_FRAMES)
    with ExitStack() as stack:
        if record is not None:
            stack.enter_context(recording(link, record.path, record.user, impairments.sample_rate))
        stack.enter_context(link)
        last = _send(
            link,
            math.inf if frames else packets,
            packet_size,
            frames,
            max(settle, 1),
            delivery,
            symbols,
        )

    to_plan_units = power_limit / Levels(settings, options.get("backoff_db", 15.0)).power_limit
    busy, emitted, bits = delivery.while_busy()
    rates = bits / (busy * settings.frame_len)
    per_bit = emitted * to_plan_units / np.mean(noise_power) / bits.sum() if bits.any() else None
    users = []
    for user, terminal in enumerate(link.terminals):
        heard = terminal.statistics()
        users.append(
            UserResult(
                user=user,
                streams=heard.get("streams", 0),
                shed=user in last.station["shed"],
                mse_measured=symbols.mse(user),
                snr_db=heard.get("snr_db"),
                cfo=float(link.air.cfo[user]),
                cfo_measured=heard.get("cfo"),
                clock_ppm=float(link.air.clock_ppm[user]),
                clock_ppm_measured=heard.get("clock_ppm"),
                packets_sent=last.station["packets_sent"][user],
                packets_ok=int(delivery.ok[user]),
                packets_corrupt=int(delivery.corrupt[user]),
                bit_rate=float(rates[user] * impairments.sample_rate),
            )
        )
    return LinkResult(
        users,
        link.frames,
        symbols.loss_db,
        symbols.pilot_boost_db,
        symbols.power and symbols.power * to_plan_units,
        power_limit,
        last.station["clipped"],
        busy,
        float(rates.sum()),
        per_bit and 10 * math.log10(per_bit),
        last.station["excess_gain_db"],
    )


def _rate_targets(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in _RATE_TARGETS if name in options}


def _send(
    link: SteppedLink,
    packets: float,
    size: int,
    frames: int | None,
    settle: int,
    delivery: PacketAudit,
    symbols: SymbolAudit,
) -> Frame:
    """Returns the last frame."""
    n_subcarriers, _, n_rx, _ = link.settings.shape
    most_a_frame = n_subcarriers * n_rx * 10 * link.settings.data_symbols // 8 // size + 2
    last_useful = settle
    while True:
        for user, sent in enumerate(link.statistics["packets_sent"]):
            while link.frames + 1 >= settle and link.offered[user] < min(
                packets, sent + most_a_frame
            ):
                link.send(user, delivery.payload(user, link.offered[user]))
        frame = link.step()
        if frame.number < settle:
            continue
        delivery.add(frame)
        symbols.add(frame)
        unfinished = np.less(frame.station["packets_sent"], packets)
        if frame.plan.streams[unfinished].any():
            last_useful = link.frames
        measured = link.frames - settle
        finished = (
            measured == frames if frames else measured >= LEAST_FRAMES and not unfinished.any()
        )
        if finished or (not frames and link.frames - last_useful >= PATIENCE_FRAMES):
            return frame
