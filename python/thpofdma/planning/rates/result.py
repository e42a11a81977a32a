"""What the rate chooser returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...arrays import Real
from ..plan import Plan
from ..tables import Columns, ShownAsText, plan_columns, short_form

if TYPE_CHECKING:
    from .model import Model


@dataclass(frozen=True, eq=False)
class Rates(ShownAsText):
    """A plan, and what it carries under the LDPC code. All but `plan` have a value for each user,
    which is 0 for one without slots.

    `limited_by` says why a user gets no more: "" if it has all that it asked, "power", "error" if
    `csi_error` would turn more power into interference, "band" if its slots are full, or "channel"
    if it is left out.
    """

    plan: Plan
    payload_bits: Real  # in an OFDM symbol, without the code's CRCs
    code_rate: Real  # whole 120ths, from 1/3 to 9/10
    power: Real  # emitted in an OFDM symbol
    limited_by: tuple[str, ...]
    _model: "Model | None" = field(default=None, repr=False)

    @property
    def mse(self) -> Real:
        return self.plan.mse

    def __str__(self) -> str:
        title = (
            f"{self.plan.scheme} carries {self.payload_bits.sum():.0f} bits in an OFDM symbol, "
            f"and emits {self.power.sum():.6g}"
        )
        return short_form(title, rate_columns(self))


def rate_columns(rates: Rates) -> Columns:
    return plan_columns(rates.plan) | {
        "code rate": [f"{rate:.3f}" if rate else "-" for rate in rates.code_rate],
        "payload bits": [f"{bits:.1f}" for bits in rates.payload_bits],
    }
