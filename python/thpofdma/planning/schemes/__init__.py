"""The precoding schemes, one module each."""

from typing import Protocol

from ...errors import InputError
from ..filters import Filters
from ..request import Request
from . import bd, lin_lin, thp_eigen, thp_lin, thp_tx, zf_tx


class Scheme(Protocol):
    FEEDBACK: bool  # whether the transmitter subtracts earlier slots' interference

    def design(self, request: Request) -> Filters: ...


_BY_NAME: dict[str, Scheme] = {
    "thp-lin": thp_lin,
    "thp-eigen": thp_eigen,
    "thp-tx": thp_tx,
    "bd": bd,
    "zf-tx": zf_tx,
    "lin-lin": lin_lin,
}

SCHEMES = tuple(_BY_NAME)


def find_scheme(name: str) -> Scheme:
    if name not in SCHEMES:
        raise InputError(f"there is no scheme {name!r}; choose from {', '.join(SCHEMES)}")
    return _BY_NAME[name]
