"""How loud each part of a frame is. Amplitude 1 is the converter's full scale."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

from .. import _blocks
from ..arrays import Complex, Real, energy
from ..blocks.messages import plan_to_pmt
from ..errors import InputError
from ..planning import Plan, qam
from .settings import LinkSettings, layout

PILOT_BOOST = 10**0.29  # over the data; the rest of 3 dB is room for rounding
HEADER_SNR = 10.0  # summed over a terminal's antennas and the header's repeats
PREAMBLE_SNR = 3.0  # on each antenna
MAX_BACKOFF_DB = 60.0
QUIETEST_HEAD_DB = 120.0  # below full scale, as far as the header can say


@dataclass(frozen=True)
class Levels:
    """The power budget of a base station. Powers are summed over its antennas."""

    settings: LinkSettings
    n_carriers: int
    header_repeats: int
    ceiling: float  # for one carrier, on average

    @classmethod
    def at(cls, settings: LinkSettings, backoff_db: float) -> "Levels":
        if not (isinstance(backoff_db, int | float) and 0 <= backoff_db <= MAX_BACKOFF_DB):
            raise InputError(
                f"backoff_db is {backoff_db!r}; give 0 to {MAX_BACKOFF_DB:g} dB below full scale"
            )
        frame = layout(settings)
        full_scale = settings.n_tx * settings.fft_len / len(frame.carriers)
        ceiling = full_scale * 10 ** (-backoff_db / 10)
        return cls(settings, len(frame.carriers), frame.header_repeats, ceiling)

    @property
    def power_limit(self) -> float:
        """The most that the data of one OFDM symbol may take."""
        return self.ceiling * self.settings.n_subcarriers

    def dbfs(self, per_carrier: float) -> float:
        """The mean level of an antenna when every carrier has this power."""
        full_scale = self.settings.n_tx * self.settings.fft_len
        return 10 * math.log10(max(per_carrier * self.n_carriers / full_scale, 1e-30))

    def message(self, plan: Plan, beams: Complex, gains: Real) -> Any:
        """The plan with its pilots and levels, for the frame source.

        `beams` come from `pilot_beams`. `gains` holds the mean squared channel coefficient, over
        noise, of each user heard from.
        """
        n_subcarriers, n_users, n_rx, n_tx = self.settings.shape
        pilots = min(PILOT_BOOST * plan.power / n_subcarriers, self.ceiling)
        head = self.ceiling  # whoever has not been heard may be far away
        if len(gains) == n_users:
            audible = max(HEADER_SNR / (n_rx * self.header_repeats), PREAMBLE_SNR) / gains.min()
            head = min(max(pilots, audible), self.ceiling)
        codes = _pilot_gains(plan, beams, pilots * n_subcarriers)
        message = plan_to_pmt(plan)
        for key, value in {
            "pilots": _blocks.c32vector(beams),
            "pilot_gains": pmt.init_u8vector(n_users, codes),
            "tracking": pmt.from_double(math.sqrt(pilots / n_tx) or math.sqrt(head / n_tx)),
            "level": pmt.from_long(math.ceil(100 * np.clip(-self.dbfs(head), 0, QUIETEST_HEAD_DB))),
        }.items():
            message = pmt.dict_add(message, pmt.intern(key), value)
        return message


def user_powers(plan: Plan) -> Real:
    """What each user's data emits. A folded symbol is at most uniform over its square."""
    return _sum_by_user(plan, _variances(plan) * energy(plan.forward.swapaxes(1, 2)))


def _variances(plan: Plan) -> Real:
    variances: Real = qam.variance(plan.qam + plan.folded)
    return variances


def _sum_by_user(plan: Plan, values: Real) -> Real:
    sums = np.bincount(plan.owner.ravel() + 1, values.ravel(), len(plan.mse) + 1)
    return sums[1:].astype(float)


def pilot_beams(plan: Plan, H: Complex) -> Complex:
    """What carries each slot's pilots, (N, N_T, S). A terminal's filter inverts what arrives.

    A folded slot's forward filter spends much on avoiding earlier users, which its pilots need
    not do: they keep only the part that reaches their own user. That arrives the same for less
    power, and carries less of the channel estimate's error.
    """
    beams = plan.forward.astype(complex)
    own = plan.feedback * (plan.owner[:, :, None] == plan.owner[:, None, :])
    if abs(own).max() > 1e-4:  # a user's own streams feed back, as under thp-tx
        beams = beams @ np.linalg.inv(np.eye(own.shape[1]) + own)
    subcarrier, slot = np.nonzero(plan.folded)
    channel = H[subcarrier, plan.owner[subcarrier, slot]]
    adjoint = channel.conj().swapaxes(1, 2)
    gram = channel @ adjoint
    gram += 1e-12 * np.einsum("irr->i", gram)[:, None, None] * np.eye(gram.shape[1])
    arrival = channel @ beams[subcarrier, :, slot, None]
    beams[subcarrier, :, slot] = (adjoint @ np.linalg.solve(gram, arrival))[..., 0]
    return beams


def _pilot_gains(plan: Plan, beams: Complex, budget: float) -> list[int]:
    """Each user's pilot amplitude, in the header's steps of 0.5 dB from -20 dB.

    A filter's error counts in proportion to all that passes through it, which for a strong user
    is mostly the weak users' power. So each gets pilots as large as its symbols before the fold.
    """
    variances = _variances(plan)
    unfolded = variances + np.einsum("nsj,nj->ns", abs(plan.feedback) ** 2, variances)
    needs = _sum_by_user(plan, unfolded) / np.maximum(plan.streams, 1)
    cost = needs @ _sum_by_user(plan, energy(beams.swapaxes(1, 2)))
    gains = np.maximum(needs * budget / (cost or 1), 1e-2)
    codes: list[int] = np.minimum(20 * np.log10(gains) + 40, 255).astype(int).tolist()
    return codes
