"""The precoding schemes. Each is a module with `design(request) -> Filters` and `FEEDBACK`,
which says whether the transmitter subtracts earlier slots' interference."""

import importlib
import pkgutil
from typing import Protocol

from ...errors import InputError
from ..filters import Filters
from ..request import Request


class Scheme(Protocol):
    FEEDBACK: bool

    def design(self, request: Request) -> Filters: ...


_BY_NAME: dict[str, Scheme] = {
    module.name.replace("_", "-"): importlib.import_module(f".{module.name}", __name__)
    for module in pkgutil.iter_modules(__path__)
}

SCHEMES = tuple(_BY_NAME)


def find_scheme(name: str) -> Scheme:
    if name not in SCHEMES:
        raise InputError(f"there is no scheme {name!r}; choose from {', '.join(SCHEMES)}")
    return _BY_NAME[name]
