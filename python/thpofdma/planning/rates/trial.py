"""One run of a scheme on given shares, and the best rates that its slots then allow."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _kernels
from ...arrays import Complex, Integer, Real
from ...errors import InfeasibleError
from .. import coding, qam
from ..accuracy import finish
from ..allocate import allocate, as_plan, design, filters_of
from ..filters import Filters
from ..mismatch import emitted_by_user
from ..own_scheme import OwnScheme
from ..plan import Plan, renumbered
from ..request import Layer, Request, count_layers
from ..resource_blocks import Blocks
from ..schemes import Scheme, find_scheme
from ..survey import Survey
from .demands import Demands
from .menu import RATES, rate_menu
from .model import Shares
from .result import Rates

MOST_FITS = 6
NEAR_THE_LIMIT = 0.95  # of the power; one step of the code rate costs about as much
CLOSE_ENOUGH = 0.97  # of the MSE that the code allows
STEP_BACK = 0.99  # from a bound that was missed, so that the next attempt clears it
STEP_BACK_FAR = 0.7  # after a refusal, which does not say by how much

_TRIAL_QAM = 16  # only the SNR matters to a trial
_TRIAL_VARIANCE = float(qam.variance(_TRIAL_QAM))
_FASTEST = qam.SIZES[-1], coding.HIGHEST_RATE


class Problem(NamedTuple):
    channel: Complex  # with its unusable subcarriers
    found: Survey
    blocks: Blocks
    csi_error: Real
    method: Scheme | OwnScheme


class _Modes(NamedTuple):
    qam: Integer
    rate: NDArray[np.integer[Any]]  # in 120ths
    mse: Real
    payload_bits: Real
    overloads: bool


class Trial:
    """Runs the scheme. Raises InfeasibleError if it cannot give out those shares."""

    def __init__(self, problem: Problem, demands: Demands, shares: Shares) -> None:
        self._problem, self._demands, self._shares = problem, demands, shares
        self._request = request = _request(problem, demands, shares)
        method = problem.method
        if isinstance(method, OwnScheme):
            plan = self._allocate(request.mse, request.qam, csi_error=0 * problem.csi_error)
            self._cost(filters_of(plan, problem.found.usable), cancel=bool(plan.folded.any()))
        else:
            designer = find_scheme("thp-eigen") if method.loads_bits else method
            assert isinstance(designer, Scheme)
            design(designer, request, lambda made: self._cost(made, designer.feedback))

    def _cost(self, filters: Filters, cancel: bool) -> None:
        request = self._request
        slots = _kernels.CostedSlots(request.channel, *filters[:3], cancel, request.unit_cost)
        if not slots.complete:
            raise InfeasibleError("a slot's channel has no direction left")
        self._filters, self.slots, self.cancels = filters, slots, cancel

    def offers(self) -> list[Rates]:
        """Empty if even the lowest rates break the limits."""
        method = self._problem.method
        offers = []
        if isinstance(method, Scheme):
            offers += self._fits(planning_again=False)
        if isinstance(method, OwnScheme) or method.loads_bits:
            offers += self._fits(planning_again=True)
        return offers

    def _fits(self, planning_again: bool) -> list[Rates]:
        """The costs foretell the power exactly, unless streams hear each other or the scheme
        plans again. So the limits that the fit is given follow what comes of it."""
        asked, limit = self._demands, self._demands.power_limit
        given = limit * (1 - 1e-5)  # room for complex64
        low, high = 0.0, math.inf  # given limits that proved too low and too high
        within = []
        for _ in range(MOST_FITS):
            if (fitted := self.slots.fit(rate_menu(), asked._replace(power_limit=given))) is None:
                break
            modes = _Modes(*fitted)
            try:
                rates = self._plan_again(modes) if planning_again else self._rescale(modes)
            except InfeasibleError:
                scale = STEP_BACK_FAR
                if low == 0:
                    asked = asked._replace(load_limit=asked.load_limit * scale)
            else:
                scale = limit / float(rates.power.sum())
            if scale >= 1:
                within.append(rates)
                spare = scale > 1 / NEAR_THE_LIMIT and "power" in rates.limited_by
                if not (spare and (planning_again or high < math.inf)):
                    break
            low, high = (given, high) if scale >= 1 else (low, given)
            given = (
                math.sqrt(low * high) if low > 0 and high < math.inf else given * scale * STEP_BACK
            )
        return within

    def _rescale(self, modes: _Modes) -> Rates:
        method = self._problem.method
        assert isinstance(method, Scheme)
        request = self._request._replace(qam=modes.qam, mse=modes.mse)
        done = finish(request, self._filters, method.feedback, rescale=True)
        plan = as_plan(method.name, request, done)
        return self._rates(plan, modes, modes.payload_bits, done.user_powers)

    def _plan_again(self, modes: _Modes) -> Rates:
        """The new plan may give a user other slots, sizes and folds, which moves its code rate and
        that rate's threshold."""
        mse, symbols = modes.mse, self._demands.symbols
        for attempt in range(MOST_FITS):
            plan = self._allocate(mse, modes.qam, self._problem.csi_error)
            payloads = coding.payload_bits(plan.bits[:, None] * symbols, RATES) / symbols
            steps = (payloads[:, :-1] < modes.payload_bits[:, None]).sum(axis=1)
            payload_bits = payloads[np.arange(len(steps)), steps]
            rate = np.where(plan.streams > 0, RATES[steps], 0)
            if not payload_bits[plan.streams > 0].all():
                break
            if (tight := (payload_bits < modes.payload_bits) & (modes.qam < qam.SIZES[-1])).any():
                modes = modes._replace(qam=np.where(tight, 4 * modes.qam, modes.qam))
                continue
            needed = _thresholds(plan, rate, symbols) / self._demands.margins
            if (mse <= needed).all() and (attempt or (mse >= CLOSE_ENOUGH * needed).all()):
                modes = modes._replace(rate=rate)
                return self._rates(plan, modes, payload_bits, emitted_by_user(plan))
            mse = STEP_BACK * (np.minimum(mse, needed) if attempt else needed)
        raise InfeasibleError("the scheme's plans do not settle")

    def _allocate(self, mse: Real, sizes: Integer, csi_error: Real) -> Plan:
        """For the users that have a share."""
        channel, _, blocks, _, method = self._problem
        users = np.sort(self._shares.order)
        if isinstance(method, OwnScheme):
            rate = {"qam": sizes[users], "subcarriers": self._request.subcarriers[users]}
        else:
            owner = self._filters.owner
            slots = np.bincount(owner[owner >= 0])[users]
            rate = {"bits": slots * np.log2(sizes[users]).astype(int)}
        plan = allocate(
            channel[:, users],
            method if isinstance(method, OwnScheme) else method.name,
            mse[users],
            self._demands.noise_power[users],
            streams=self._shares.streams if isinstance(method, OwnScheme) else None,
            csi_error=csi_error[users],
            resource_block=blocks.size,
            **rate,
        )
        return renumbered(plan, users, len(mse))

    def _rates(self, plan: Plan, modes: _Modes, payload_bits: Real, power: Real) -> Rates:
        limit = "error" if modes.overloads else "power"
        shorts = (payload_bits < self._demands.caps).tolist()
        reasons = tuple(
            ("band" if (size, rate) == _FASTEST else limit) if short else ""
            for short, size, rate in zip(
                shorts, modes.qam.tolist(), modes.rate.tolist(), strict=True
            )
        )
        return Rates(plan, payload_bits, modes.rate / coding.RATE_UNIT, power, reasons)


def best_of(offers: list[Rates], demands: Demands) -> Rates | None:
    """The highest level, and then the least power."""
    if len(offers) == 1:
        return offers[0]
    return max(
        offers, key=lambda each: (demands.level(each.payload_bits), -each.power.sum()), default=None
    )


def _request(problem: Problem, demands: Demands, shares: Shares) -> Request:
    _, found, blocks, _, method = problem
    sizes = np.array([_TRIAL_QAM] * len(shares.snr), np.int32)
    snr = shares.snr + (shares.blocks == 0)  # 1 for a user without a share
    unit_price = snr * demands.noise_power
    unit_cost = unit_price / _TRIAL_VARIANCE
    layers = None
    if isinstance(method, Scheme) and method.whole_users:
        groups = np.split(shares.order, np.flatnonzero(np.diff(shares.layers)) + 1)
        layers = [Layer(users, shares.blocks[users], shares.streams) for users in groups]
    return Request(
        channel=found.channel,
        gains=found.gains,
        mse=demands.noise_power / unit_cost,
        noise_power=demands.noise_power,
        qam=sizes,
        unit_cost=unit_cost,
        unit_price=unit_price,
        subcarriers=np.minimum(shares.blocks * blocks.size, len(found.channel)),
        quotas=shares.blocks,
        error_variance=demands.error_variance,
        bits=None,
        streams=shares.streams,
        n_layers=count_layers(found.channel.shape),
        weakest_first=shares.order,
        blocks=blocks,
        layers=layers,
    )


def _thresholds(plan: Plan, rates: Integer, symbols: int) -> Real:
    """Each user's, for its mix of sizes and folds; 0 without slots."""
    used = plan.owner >= 0
    users = np.flatnonzero(plan.streams)
    sizes = np.array(qam.SIZES)[:, None]
    bits = np.zeros((len(rates), len(sizes), 2))
    kind = plan.owner[used], np.searchsorted(sizes[:, 0], plan.qam[used]), plan.folded[used] + 0
    np.add.at(bits, kind, np.log2(plan.qam[used]) / plan.bits[plan.owner[used]])
    mix = bits[users]
    needed = coding.needed_information(
        rates[users, None], plan.bits[users, None] * symbols, sizes.T
    )
    needed = (needed * mix.sum(axis=2)).sum(axis=1)
    mse, step = np.ones(len(users)), math.log(8)
    for _ in range(12):  # bisection
        has = coding.information(sizes, np.array([False, True]), mse[:, None, None]) * mix
        mse = mse * np.exp(np.where(has.sum(axis=(1, 2)) > needed, step, -step))
        step /= 2
    thresholds = np.zeros(len(rates))
    thresholds[users] = mse
    return thresholds
