"""Judging a simulated link's symbols against what was really sent, which no terminal knows."""

import math
from typing import Any

import numpy as np
import pmt

from ... import _blocks
from ...arrays import Complex, energy
from ...errors import InputError
from ...link.settings import LinkSettings, layout
from ...planning import Plan, SchemeLike, allocate, qam
from ...planning.request import Targets
from .air import carrier_response
from .stepping import Frame, label


class SymbolAudit:
    """Measures MSE and power, and the power that perfect knowledge would have needed."""

    def __init__(
        self,
        settings: LinkSettings,
        scheme: SchemeLike,
        targets: Targets,
        follows_queues: bool,
        rng: np.random.Generator,
    ) -> None:
        self._follows_queues = follows_queues
        self._settings, self._scheme, self._targets, self._rng = settings, scheme, targets, rng
        self._layout = layout(settings)
        self._errors, self._counts, self._shortfalls, self._owed = np.zeros((4, settings.n_users))
        self._power = self._ideal_power = self._boost = 0.0
        self._served_frames = 0
        self._compared_power = 0.0

    def add(self, frame: Frame) -> None:
        # What a user does not receive is as good as noise, spread evenly over the fold's square.
        mse = qam.variance(self._targets.qam + 1)
        for symbols in frame.received:
            if label(symbols, "frame") == frame.number:
                user = label(symbols, "user")
                mse[user] = self._add_errors(frame, user, _blocks.c32_array(pmt.cdr(symbols)))
        # Where rates follow the queues, a user without slots may have needed none.
        owed = (frame.plan.streams > 0) | (not self._follows_queues)
        owed[frame.station["shed"]] = True
        targets = np.array(frame.station["mse_target"])
        owed &= targets > 0
        self._shortfalls[owed] += mse[owed] / targets[owed]
        self._owed += owed
        if frame.plan.streams.any():
            power = self._data_power(frame.samples)
            self._power += power
            self._served_frames += 1
            if ideal := self._ideal(frame):
                self._ideal_power += self._emitted(ideal)
                self._compared_power += power

    def mse(self, user: int) -> float | None:
        return float(self._errors[user] / self._counts[user]) if self._counts[user] else None

    @property
    def power(self) -> float | None:
        """Of the data, per OFDM symbol."""
        return self._power / self._served_frames if self._served_frames else None

    @property
    def pilot_boost_db(self) -> float | None:
        """The most that any part of any frame lay above that frame's data, per carrier."""
        return 10 * math.log10(self._boost) if self._served_frames else None

    @property
    def loss_db(self) -> float | None:
        """Each user's MSE over what perfect knowledge gives at the same power, which is in inverse
        proportion to the power. Neither a lower MSE nor a lower power than that earns credit, since
        another user or the target has paid for it."""
        if not self._counts.any():
            return None
        extra_power = max(self._compared_power / self._ideal_power, 1) if self._ideal_power else 1
        shortfalls = self._shortfalls[self._owed > 0] / self._owed[self._owed > 0]
        return 10 * math.log10(np.maximum(shortfalls * extra_power, 1).mean())

    def _add_errors(self, frame: Frame, user: int, received: Complex) -> float:
        slots, subcarriers = np.nonzero(np.equal(frame.plan.owner.T, user))
        sent = frame.symbols[:, slots, subcarriers].T
        sizes = frame.plan.qam[subcarriers, slots, None]
        errors = qam.squared_error(received.reshape(sent.shape), sent, sizes)
        self._errors[user] += errors.sum()
        self._counts[user] += errors.size
        return float(errors.mean())

    def _data_power(self, samples: Complex) -> float:
        settings, frame = self._settings, self._layout
        symbols = samples.reshape(len(samples), frame.frame_symbols, -1)[:, :-1, settings.cp_len :]
        power = (abs(np.fft.fft(symbols, norm="ortho")[..., frame.carriers]) ** 2).sum(axis=0)
        lengths = [frame.preamble_symbols, frame.sounding_symbols, frame.header_symbols]
        lengths += [frame.pilot_symbols, settings.data_symbols + frame.probe_symbols]
        *lead, body, _ = np.split(power, np.cumsum(lengths))  # closing pilots are like the first
        data, tracking = np.split(body, [settings.n_subcarriers], axis=1)
        self._boost = max(self._boost, *(part.mean() / data.mean() for part in (*lead, tracking)))
        return float(settings.n_subcarriers * data.mean())

    def _ideal(self, frame: Frame) -> Plan | None:
        """The plan for the true channel, for the users and rates that this frame carried."""
        plan = frame.plan
        served = np.flatnonzero(plan.streams)
        streams = self._targets.streams
        if self._follows_queues:
            streams = math.gcd(streams, *plan.streams.tolist())
        sizes = [plan.qam[plan.owner == user] for user in served]
        rates: dict[str, Any] = {"bits": [int(np.log2(each).sum()) for each in sizes]}
        if all(np.ptp(each) == 0 for each in sizes) and plan.scheme != "thp-loaded":
            subcarriers = np.maximum(plan.streams[served] // streams, 1)
            rates = {"qam": [each[0] for each in sizes], "subcarriers": subcarriers}
        H = carrier_response(frame.taps[served], self._settings)
        mse = np.array(frame.station["mse_target"])[served]
        try:
            return allocate(H, self._scheme, mse, streams=streams, **rates)
        except InputError:
            return None  # the estimate's noise gave the channel a rank that it does not have

    def _emitted(self, plan: Plan) -> float:
        side = np.sqrt(plan.qam.T).astype(np.float32)
        draws = self._rng.random((2, self._settings.data_symbols, *side.shape), np.float32)
        real, imaginary = (2 * np.floor(draws * side) + 1 - side) * (side > 0)
        return float(energy(plan.precode(real + 1j * imaginary)).sum(axis=1).mean())
