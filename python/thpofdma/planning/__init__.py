"""From a channel and the users' targets to a Plan. Needs nothing from GNU Radio."""

from .allocate import allocate
from .plan import Plan
from .schemes import SCHEMES

__all__ = ["SCHEMES", "Plan", "allocate"]
