"""A base station and all its terminals, sending packets over simulated air."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complex
from ..errors import InputError
from ..link import LinkSettings
from ..link.levels import user_powers
from ..planning.request import check_targets
from ..storage import PathLike
from .link_air import Air, Impairments, carrier_response
from .link_audit import PacketAudit, SymbolAudit
from .link_recording import recording
from .link_steps import SteppedLink, SteppedStation

HEADROOM = 10.0  # the default power limit, over what the targets need
WARM_UP_FRAMES = 2  # until the plans rest on sounding at its usual level, not at full power
LEAST_FRAMES = 8
PATIENCE_FRAMES = 20  # for users that are not served
QUEUE_LEN = 4096
MAX_ANTENNAS = 256  # each takes threads and shared memory segments, of which Linux has 4096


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


@dataclass(frozen=True)
class LinkResult:
    users: list[UserResult]
    frames: int
    implementation_loss_db: float | None
    pilot_boost_db: float | None
    power_measured: float | None  # in the units of a plan for the true channel
    power_limit: float
    clipped: int


@dataclass(frozen=True)
class Recording:
    path: PathLike
    user: int
    sample_rate: float


def build_link(
    settings: LinkSettings,
    taps: Complex,
    impairments: Impairments,
    seed: int = 0,
    noise_power: ArrayLike = 1.0,
    power_limit: float | None = None,
    **station_options: Any,
) -> tuple[SteppedLink, float]:
    """The link through `taps` (K, N_R, N_T, delays), and its power limit."""
    if settings.n_users * settings.n_rx > MAX_ANTENNAS:
        raise InputError(
            f"{settings.n_users} terminals of {settings.n_rx} antennas are too many to simulate "
            f"at once; use at most {MAX_ANTENNAS} antennas in all"
        )
    station = SteppedStation(settings, **station_options)
    noise = check_targets(settings.shape, 1.0, noise_power, 4, None, None).noise_power
    taps = taps / np.sqrt(noise)[:, None, None, None]
    everyone = np.arange(settings.n_users)
    if power_limit is None:
        ideal = station.scheduler.allocate(carrier_response(taps, settings), everyone, 1.0)
        power_limit = HEADROOM * float(user_powers(ideal).sum())
    # The base station counts in full scale. Its amplifier makes that the limit asked for.
    amplifier = np.sqrt(power_limit / station.scheduler.levels.power_limit)
    air = Air(settings, amplifier * taps, impairments, np.random.default_rng([seed, 1]))
    return SteppedLink(settings, station, air), power_limit


def run_link(
    settings: LinkSettings,
    taps: Complex,
    impairments: Impairments,
    packets: int = 200,
    packet_size: int = 100,
    seed: int = 0,
    record: Recording | None = None,
    **options: Any,
) -> LinkResult:
    """Sends each user `packets` packets. `options` are those of `build_link`."""
    link, power_limit = build_link(
        settings, taps, impairments, seed, queue_len=QUEUE_LEN, **options
    )
    scheduler = link.station.scheduler
    delivery = PacketAudit(settings.n_users, packet_size, seed)
    symbols = SymbolAudit(scheduler, np.random.default_rng([seed, 2]))
    with ExitStack() as stack:
        if record is not None:
            stack.enter_context(recording(link, record.path, record.user, record.sample_rate))
        stack.enter_context(link)
        _send(link, packets, delivery, symbols)

    sent = link.station.statistics()
    power = symbols.power and symbols.power * power_limit / scheduler.levels.power_limit
    users = []
    for user, terminal in enumerate(link.terminals):
        heard = terminal.statistics()
        users.append(
            UserResult(
                user=user,
                streams=heard.get("streams", 0),
                shed=user in sent["shed"],
                mse_measured=symbols.mse(user),
                snr_db=heard.get("snr_db"),
                cfo=float(link.air.cfo[user]),
                cfo_measured=heard.get("cfo"),
                clock_ppm=float(link.air.clock_ppm[user]),
                clock_ppm_measured=heard.get("clock_ppm"),
                packets_sent=sent["packets_sent"][user],
                packets_ok=delivery.ok[user],
                packets_corrupt=delivery.corrupt[user],
            )
        )
    return LinkResult(
        users,
        link.frames,
        symbols.loss_db,
        symbols.pilot_boost_db,
        power,
        power_limit,
        sent["clipped"],
    )


def _send(link: SteppedLink, packets: int, delivery: PacketAudit, symbols: SymbolAudit) -> None:
    reports: list[Any] = []
    for _ in range(WARM_UP_FRAMES):
        reports = link.step(reports).reports
    last_useful = link.frames
    while link.frames - last_useful < PATIENCE_FRAMES:
        unfinished = _top_up(link.station, packets, delivery)
        if not unfinished and link.frames >= WARM_UP_FRAMES + LEAST_FRAMES:
            return
        frame = link.step(reports)
        reports = frame.reports
        for packet in frame.packets:
            delivery.add(packet)
        symbols.add(frame, carrier_response(link.air.taps, link.settings))
        if unfinished.intersection(frame.decision.served):
            last_useful = link.frames


def _top_up(station: SteppedStation, packets: int, delivery: PacketAudit) -> set[int]:
    """Fills the queues, and returns the users that still have packets to be sent."""
    now = station.statistics()
    for user, sent in enumerate(now["packets_sent"]):
        for index in range(sent + now["packets_waiting"][user], min(packets, sent + QUEUE_LEN)):
            station.send(user, delivery.payload(user, index))
    return {user for user, sent in enumerate(now["packets_sent"]) if sent < packets}
