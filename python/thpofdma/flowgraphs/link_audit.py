"""Judging a simulated link against what was really sent, which no terminal knows."""

import hashlib
import math

import numpy as np
import pmt

from .. import _blocks
from ..arrays import Complex, Real, energy
from ..blocks.messages import Pmt
from ..errors import InputError
from ..link.scheduler import Scheduler
from ..link.settings import layout
from ..planning import Plan
from .link_steps import Frame


def label(pdu: Pmt, key: str) -> int:
    return int(pmt.to_long(pmt.dict_ref(pmt.car(pdu), pmt.intern(key), pmt.PMT_NIL)))


class PacketAudit:
    """Makes each user's packets, and checks those that arrive without having kept any."""

    def __init__(self, n_users: int, size: int, seed: int) -> None:
        self._size, self._seed = size, seed
        self._next = [0] * n_users
        self.ok = [0] * n_users
        self.corrupt = [0] * n_users

    def payload(self, user: int, index: int) -> bytes:
        return hashlib.shake_128(f"{self._seed} {user} {index}".encode()).digest(self._size)

    def add(self, packet: Pmt) -> None:
        user = label(packet, "user")
        index = self._next[user] + (label(packet, "sequence") - self._next[user]) % 2**16
        if bytes(pmt.u8vector_elements(pmt.cdr(packet))) == self.payload(user, index):
            self.ok[user] += 1
            self._next[user] = index + 1
        else:
            self.corrupt[user] += 1


class SymbolAudit:
    """Measures MSE and power, and the power that perfect knowledge would have needed."""

    def __init__(self, scheduler: Scheduler, rng: np.random.Generator) -> None:
        self._scheduler, self._rng = scheduler, rng
        self._settings = scheduler.levels.settings
        self._layout = layout(self._settings)
        self._errors, self._counts = np.zeros((2, self._settings.n_users))
        self._target_errors = self._power = self._ideal_power = 0.0
        self._frames = 0
        self._boost = 0.0

    def add(self, frame: Frame, H: Complex) -> None:
        """Counts one frame, which went through the channel H over noise of power 1."""
        if not (served := frame.decision.served):
            return
        for symbols in frame.received:
            if label(symbols, "frame") == frame.number:
                self._add_errors(frame, label(symbols, "user"), pmt.cdr(symbols))
        try:
            ideal = self._scheduler.allocate(H[:, served], np.array(served), 1.0)
        except InputError:
            return  # the estimate's noise gave the channel a rank that it does not have
        self._frames += 1
        self._ideal_power += self._emitted(ideal)
        self._add_power(frame.carrier_power)

    def mse(self, user: int) -> float | None:
        return float(self._errors[user] / self._counts[user]) if self._counts[user] else None

    @property
    def power(self) -> float | None:
        """Of the data, per OFDM symbol."""
        return self._power / self._frames if self._frames else None

    @property
    def pilot_boost_db(self) -> float | None:
        """The most that any part of any frame lay above that frame's data, per carrier."""
        return 10 * math.log10(self._boost) if self._frames else None

    @property
    def loss_db(self) -> float | None:
        # Every scheme's MSE is inversely proportional to its power.
        if not (self._frames and self._counts.any()):
            return None
        perfect = self._target_errors * self._ideal_power / self._power
        return 10 * math.log10(self._errors.sum() / perfect)

    def _add_errors(self, frame: Frame, user: int, vector: Pmt) -> None:
        plan = frame.decision.plan
        slots, subcarriers = np.nonzero(np.equal(plan.owner.T, user))
        sent = frame.symbols[:, slots, subcarriers].T
        error = (_blocks.c32_array(vector).reshape(sent.shape) - sent).copy().view(np.float32)
        period = 2 * np.sqrt(plan.qam[subcarriers, slots])[:, None]
        error = error - plan.folded[subcarriers, slots, None] * period * np.round(error / period)
        self._errors[user] += (error**2).sum()
        self._counts[user] += sent.size
        self._target_errors += sent.size * plan.mse[user]

    def _add_power(self, power: Real) -> None:
        n, frame = self._settings.n_subcarriers, self._layout
        lengths = [frame.preamble_symbols, frame.sounding_symbols, frame.header_symbols]
        *lead, data = np.split(power[:-1], np.cumsum([*lengths, frame.pilot_symbols]))
        per_carrier = data[:, :n].mean(dtype=np.float64)
        self._power += n * per_carrier
        loudest = max(part.mean() for part in (*lead, data[:, n:]))
        self._boost = max(self._boost, loudest / per_carrier)

    def _emitted(self, plan: Plan) -> float:
        side = np.sqrt(plan.qam.T).astype(np.float32)
        draws = self._rng.random((2, self._settings.data_symbols, *side.shape), np.float32)
        real, imaginary = (2 * np.floor(draws * side) + 1 - side) * (side > 0)
        return float(energy(plan.precode(real + 1j * imaginary)).sum(axis=1).mean())
