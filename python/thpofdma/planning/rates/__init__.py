"""Which slots, QAM sizes, code rates and MSEs carry the users' bits, and at what power."""

from .choose import carry, choose_rates
from .result import Rates

__all__ = ["Rates", "carry", "choose_rates"]
