"""From a channel and the users' targets to a Plan. Needs nothing from GNU Radio."""

from .allocate import allocate, check_request
from .own_scheme import SchemeLike, scheme_name
from .plan import Plan
from .rates import Rates, choose_rates
from .schemes import SCHEMES

__all__ = [
    "SCHEMES",
    "Plan",
    "Rates",
    "SchemeLike",
    "allocate",
    "check_request",
    "choose_rates",
    "scheme_name",
]
