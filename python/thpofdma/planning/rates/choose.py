"""The three questions that the rate chooser answers, and what it refuses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InfeasibleError
from ..own_scheme import SchemeLike
from ..plan import Plan
from ..request import check_targets
from ..resource_blocks import blocks_of
from ..schemes import find_scheme
from ..slips import explained, warn_of_misplaced_subcarriers
from ..survey import as_channel, survey
from .demands import SYMBOLS, Demands, check_demands
from .model import Model
from .result import Rates
from .search import Search
from .trial import Problem

_CAUSES = {
    "power": "within this power limit",
    "error": "at any power under this csi_error",
    "band": "on these subcarriers, even at 1024-QAM and rate 9/10",
    "channel": "to all of these users",
}


def choose_rates(
    H: ArrayLike,
    scheme: SchemeLike = "thp-lin",
    payload_bits: ArrayLike | None = None,
    power_limit: float | None = None,
    proportions: ArrayLike | None = None,
    noise_power: ArrayLike = 1.0,
    csi_error: ArrayLike = 0.0,
    resource_block: int = 1,
    margin: ArrayLike = 1.0,
    symbols: int = SYMBOLS,
    start: Rates | None = None,
) -> Rates:
    """Chooses each user's slots, QAM size, LDPC code rate and MSE.

    With `payload_bits` alone it finds the least power, and with `power_limit` alone the most bits.
    With both, the payloads are caps: light users get all that they ask and the rest share equally,
    a hopeless user is left out, and nothing is refused.

    Args:
        H, scheme, noise_power, csi_error, resource_block: As for `allocate`.
        payload_bits: Each user's bits in an OFDM symbol, without the code's CRCs. It may be 0.
        power_limit: The emitted power of an OFDM symbol, folding included, linear.
        proportions: In which the users share what the limit allows. Default: equally.
        margin: The factor by which a user's MSE lies under that at which 1% of its blocks are lost.
        symbols: The OFDM symbols that a user's code blocks span. Short blocks need a lower MSE.
        start: The last answer, for any channel with these antennas. It saves most of the time.

    Raises:
        InputError: An argument is wrong, or (`InfeasibleError`) it cannot be carried.
    """
    chooser = _Chooser(H, scheme, noise_power, csi_error, resource_block, start)
    asked = chooser.check(payload_bits, power_limit, proportions, margin, symbols)
    if payload_bits is not None and power_limit is not None:
        return chooser.best(asked, may_leave_out=True)
    rates = chooser.serve_all(asked) if payload_bits is None else chooser.carry(asked)
    warn_of_misplaced_subcarriers(chooser.channel)
    return rates


def carry(H: ArrayLike, payload_bits: ArrayLike, power_limit: float | None, **shared: Any) -> Rates:
    """As `choose_rates` with these payloads alone, but it also refuses to pass `power_limit`."""
    chooser = _Chooser(H, **shared)
    return chooser.carry(chooser.check(payload_bits, power_limit))


class _Chooser:
    def __init__(
        self,
        H: ArrayLike,
        scheme: SchemeLike,
        noise_power: ArrayLike,
        csi_error: ArrayLike = 0.0,
        resource_block: int = 1,
        start: Rates | None = None,
    ) -> None:
        self._method, self.channel = find_scheme(scheme), as_channel(H)
        self._targets = check_targets(
            self.channel.shape,
            noise_power=noise_power,
            csi_error=csi_error,
            resource_block=resource_block,
        )
        self._model = None if start is None else start._model

    def check(self, *arguments: Any) -> Demands:
        return check_demands(self._targets.noise_power, *arguments)

    def best(self, asked: Demands, may_leave_out: bool = False) -> Rates:
        """Without `may_leave_out`, it serves all the users or none."""
        try:
            found = survey(self.channel)
        except InfeasibleError:  # there is no signal
            if not may_leave_out:
                raise
            return self._account(None, asked, None)
        error = self._targets.csi_error
        blocks = blocks_of(found.usable, self._targets.resource_block)
        problem = Problem(self.channel, found, blocks, error, self._method)
        search = Search(problem, self._model, may_leave_out)
        rates = search.run(asked._replace(error_variance=found.mean_gains * error))
        return self._account(rates, asked, search.model)

    def serve_all(self, asked: Demands) -> Rates:
        rates = self.best(asked)
        if "channel" in rates.limited_by:
            served = self.best(asked, may_leave_out=True).code_rate > 0
            user = int(served.argmin())
            raise self._refusal(
                f"at most {served.sum()} of the {len(served)} users can be served, even at the "
                "slowest rate; raise power_limit, lower csi_error or resource_block, or leave out "
                f"users such as {user}",
                user,
            )
        return rates

    def carry(self, asked: Demands) -> Rates:
        rates = first = self.best(asked.scaled_alike())
        if not any(rates.limited_by):
            return rates
        most = asked
        while any(rates.limited_by):  # so that the payloads which we name are not refused in turn
            if "channel" in rates.limited_by:
                rates = self.best(most.scaled_alike(), may_leave_out=True)
                first = rates if most is asked else first
            caps = np.floor(np.minimum(rates.payload_bits, most.caps))
            most = most._replace(caps=caps if (caps < most.caps).any() else np.floor(0.9 * caps))
            rates = self.best(most.scaled_alike())
        cause = next((each for each in _CAUSES if each in first.limited_by), "channel")
        raise self._refusal(
            f"these payloads cannot be carried {_CAUSES[cause]}; the most that can is "
            f"{','.join(f'{bits:.0f}' for bits in most.caps)} bits in an OFDM symbol",
            int((most.caps - asked.caps).argmin()),
        )

    def _account(self, rates: Rates | None, asked: Demands, model: Model | None) -> Rates:
        rates = rates or _nothing(self._method.name, self.channel.shape, asked)
        each = zip(asked.caps.tolist(), rates.code_rate.tolist(), rates.limited_by, strict=True)
        reasons = tuple("channel" if cap and not rate else why for cap, rate, why in each)
        return Rates(rates.plan, rates.payload_bits, rates.code_rate, rates.power, reasons, model)

    def _refusal(self, message: str, user: int) -> InfeasibleError:
        channel = survey(self.channel).channel
        return explained(InfeasibleError(message, user), channel, self._targets.csi_error)


def _nothing(scheme: str, shape: tuple[int, ...], asked: Demands) -> Rates:
    n_subcarriers, n_users, n_rx, n_tx = shape
    none = np.zeros(n_users)
    plan = Plan(
        scheme=scheme,
        mse=none,
        noise_power=asked.noise_power,
        owner=np.full((n_subcarriers, 1), -1),
        qam=np.zeros((n_subcarriers, 1), int),
        feedback=np.zeros((n_subcarriers, 1, 1), complex),
        forward=np.zeros((n_subcarriers, n_tx, 1), complex),
        receive=np.zeros((n_subcarriers, 1, n_rx), complex),
    )
    return Rates(plan, none, none, none, ("",) * n_users)
