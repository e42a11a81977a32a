"""A user's own scheme: finding its function, running it, and checking the plan that it returns."""

import dataclasses
import importlib
import operator
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complex, Mask, Real
from ..errors import InfeasibleError, InputError
from .mismatch import mean_by_user, slot_errors
from .plan import Plan
from .request import Targets
from .resource_blocks import blocks_of
from .survey import as_channel, survey

SchemeLike = str | Callable[..., Plan]

TOLERANCE = 0.03  # on a user's mean MSE

_KEYWORDS = [field.name for field in dataclasses.fields(Targets)]


def is_own(scheme: object) -> bool:
    return callable(scheme) or (isinstance(scheme, str) and ":" in scheme)


def scheme_name(scheme: SchemeLike) -> str:
    """What plans and reports call a scheme. It imports nothing."""
    if isinstance(scheme, str):
        return scheme
    named: Any = getattr(scheme, "func", scheme)  # of a functools.partial
    named = named if hasattr(named, "__qualname__") else type(named)
    return f"{named.__module__}:{named.__qualname__}"


@dataclasses.dataclass(frozen=True)
class OwnScheme:
    name: str
    function: Callable[..., Plan]

    def __call__(self, H: ArrayLike, **targets: Any) -> Plan:
        return self.function(H, **targets)

    @classmethod
    def find(cls, scheme: SchemeLike) -> "OwnScheme":
        if isinstance(scheme, cls):
            return scheme
        if callable(scheme):
            return cls(scheme_name(scheme), scheme)
        module, _, path = scheme.partition(":")
        if not all(part.isidentifier() for part in (*module.split("."), *path.split("."))):
            raise InputError(
                f"scheme {scheme!r} is not of the form package.module:function; "
                "for the function plan in mine.py, give mine:plan"
            )
        try:
            function = operator.attrgetter(path)(importlib.import_module(module))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"cannot load scheme {scheme}: {_describe(error)}; check the name, and that "
                f"`import {module}` works from this folder or through PYTHONPATH"
            ) from error
        if not callable(function):
            raise InputError(f"scheme {scheme} is not a function; give one (H, **targets) -> Plan")
        return cls(scheme, function)

    def plan(self, H: ArrayLike, targets: Targets, *given: object) -> Plan:
        """Calls the function with `allocate`'s arguments as they were `given`."""
        channel = as_channel(H)
        keywords = dict(zip(_KEYWORDS, given, strict=True))
        if targets.resource_block == 1:
            del keywords["resource_block"]  # schemes are older than this keyword
        try:
            plan = self.function(channel.copy(), **keywords)
        except InfeasibleError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"scheme {self.name} failed: {_describe(error)}; it must take (H, **targets) and "
                "return a Plan, or raise InfeasibleError"
            ) from error
        if not isinstance(plan, Plan):
            raise InputError(f"scheme {self.name} returned {type(plan).__name__}; return a Plan")
        if plan.shape != channel.shape:
            raise InputError(
                f"scheme {self.name} returned a plan of shape {plan.shape} for a channel of shape "
                f"{channel.shape}; keep every subcarrier, user and antenna"
            )
        plan = dataclasses.replace(
            plan, scheme=self.name, mse=targets.mse, noise_power=targets.noise_power
        )
        self._require_targets(plan, channel)
        if targets.resource_block > 1:
            self._require_blocks(plan, survey(channel).usable, targets.resource_block)
        return plan

    def _require_blocks(self, plan: Plan, usable: Mask, size: int) -> None:
        blocks = blocks_of(usable, size)
        for values in (plan.owner[usable], plan.qam[usable]):
            if (blocks.spread(blocks.least(values)) != values).any():
                raise InputError(
                    f"scheme {self.name} changes an owner or a QAM size within a block of {size} "
                    "subcarriers; make it follow its keyword resource_block, or set that to 1"
                )

    def _require_targets(self, plan: Plan, channel: Complex) -> None:
        if not plan.streams.all():
            user = int(plan.streams.argmin())
            raise InfeasibleError(
                f"scheme {self.name} gave user {user} no slot; serve every user", user
            )
        mse = misses(plan, channel)
        if mse[user := int(mse.argmax())]:
            raise InfeasibleError(
                f"scheme {self.name} leaves user {user} an MSE of {mse[user]:.3g} for its target "
                f"of {plan.mse[user]:.3g}; "
                "make receive @ H @ forward equal I + feedback, and scale it for the noise",
                user,
            )


def misses(plan: Plan, channel: Complex, error_variance: Real | None = None) -> Real:
    """Each user's expected MSE where it is over the target, and otherwise 0."""
    mse = mean_by_user(plan, slot_errors(plan, channel, error_variance))
    return np.where(mse <= (1 + TOLERANCE) * plan.mse, 0, mse)


def _describe(error: BaseException) -> str:
    """The error, and the line of the user's code that it came through."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    theirs = [frame for frame in frames if "importlib" not in frame.filename]
    where = f" ({theirs[0].filename}, line {theirs[0].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{where}"
