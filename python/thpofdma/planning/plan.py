"""The Plan: what every scheme produces, and every kernel and block runs."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _kernels
from ..arrays import Complex, Integer, Mask, Real
from ..errors import InputError
from ..storage import PathLike
from . import plan_file
from .tables import ShownAsText, plan_columns, short_form

_Array = TypeVar("_Array", bound=NDArray[Any])

ARRAY_TYPES: dict[str, type] = {
    "mse": np.float64,
    "noise_power": np.float64,
    "owner": np.int32,
    "qam": np.int32,
    "feedback": np.complex64,
    "forward": np.complex64,
    "receive": np.complex64,
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(ShownAsText):
    """Who is sent what on each subcarrier, through which filters. Immutable.

    S is the number of stream slots on a subcarrier. An unused slot has owner -1 and is otherwise
    all zeros.
    """

    scheme: str
    mse: Real  # (K,), each user's target
    noise_power: Real  # (K,)
    owner: Integer  # (N, S)
    qam: Integer  # (N, S)
    feedback: Complex  # (N, S, S), B, strictly lower triangular
    forward: Complex  # (N, N_T, S), F
    receive: Complex  # (N, S, N_R), the row of G that the slot's owner applies

    def __post_init__(self) -> None:
        for name, dtype in ARRAY_TYPES.items():
            values: NDArray[Any] = np.array(getattr(self, name), dtype=dtype, order="C")
            object.__setattr__(self, name, _frozen(values))
        if self.mse.ndim != 1 or self.noise_power.shape != self.mse.shape:
            raise InputError("a plan's mse and noise_power need one value for each user")
        if not all(0 <= each < np.inf for each in {*self.mse.tolist(), *self.noise_power.tolist()}):
            raise InputError("a plan's mse and noise_power must be finite and not negative")
        _ = self._native  # checks the rest

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape (N, K, N_R, N_T) of the channel that was planned for."""
        return len(self.owner), len(self.mse), self.receive.shape[2], self.forward.shape[1]

    @cached_property
    def power(self) -> float:
        """Planned power per OFDM symbol, linear. Folding makes the emitted power a little more."""
        return _kernels.planned_power(self.qam, self.forward)

    @cached_property
    def streams(self) -> Integer:
        """The number of slots that each user holds, (K,)."""
        return _frozen(np.bincount(self.owner[self.owner >= 0], minlength=len(self.mse)))

    @cached_property
    def bits(self) -> Integer:
        """The bits that each user gets in an OFDM symbol, (K,)."""
        used = self.owner >= 0
        bits = np.bincount(self.owner[used], np.log2(self.qam[used]), len(self.mse))
        return _frozen(bits.astype(np.int64))

    @cached_property
    def folded(self) -> Mask:
        """Which slots have feedback, and so are folded at both ends, (N, S)."""
        folded: Mask = np.any(self.feedback, axis=2)
        return _frozen(folded)

    def precode(self, d: ArrayLike) -> NDArray[np.complex64]:
        """Turns QAM symbols (symbols, S, N) into antenna signals (symbols, N_T, N).

        Slot by slot, b = fold(d - B b) into (-sqrt(M), sqrt(M)]; then x = F b.
        """
        return self._precoder.run(d)

    def detect(self, y: ArrayLike, user: int) -> tuple[NDArray[np.complex64], NDArray[np.int32]]:
        """Filters, folds and slices what one user received, (symbols, N_R, N).

        Returns soft symbols and their Gray labels, both (symbols, streams). Streams are in the
        order of `d[:, plan.owner.T == user]`.
        """
        if user not in self._detectors:
            if user not in range(len(self.mse)):
                raise InputError(f"user is {user!r}; give 0 to {len(self.mse) - 1}")
            self._detectors[user] = _kernels.Detector(self._native, user)
        return self._detectors[user].run(y)

    def save(self, path: PathLike) -> None:
        """Writes the plan to `path` in a versioned NumPy archive, atomically."""
        plan_file.write(path, self._fields())

    @classmethod
    def load(cls, path: PathLike) -> "Plan":
        """Reads a plan that `save` wrote, in this release or an earlier one."""
        fields = plan_file.read(path, ARRAY_TYPES)
        try:
            return cls(**fields)
        except InputError as error:
            raise InputError(f"{path} is damaged: {error}; save the plan again") from error

    def __repr__(self) -> str:
        return f"Plan(scheme={self.scheme!r}, shape={self.shape}, power={self.power:.6g})"

    def __str__(self) -> str:
        n_subcarriers, _, n_rx, n_tx = self.shape
        title = (
            f"{self.scheme} on {n_subcarriers} subcarriers and {n_tx} x {n_rx} antennas, "
            f"with a planned power of {self.power:.6g}"
        )
        return short_form(title, plan_columns(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._fields(),)

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @cached_property
    def _native(self) -> _kernels.Plan:
        return _kernels.Plan(
            len(self.mse), self.owner, self.qam, self.feedback, self.forward, self.receive
        )

    @cached_property
    def _precoder(self) -> _kernels.Precoder:
        return _kernels.Precoder(self._native)

    @cached_property
    def _detectors(self) -> dict[int, _kernels.Detector]:
        return {}


def adopt(scheme: str, **arrays: NDArray[Any]) -> Plan:
    """A plan that takes over these arrays, with no copy and no check until it is run. They must be
    valid, contiguous, and written by no one else."""
    plan = object.__new__(Plan)
    for name, values in arrays.items():
        arrays[name] = np.asarray(values, ARRAY_TYPES[name])
        arrays[name].setflags(False)
    vars(plan).update(arrays, scheme=scheme)
    return plan


def renumbered(plan: Plan, user_numbers: Sequence[int] | Integer, n_users: int) -> Plan:
    """A plan that was made for some users, in the numbering of all. The rest get targets of 0."""
    numbers = np.asarray(user_numbers)
    mse, noise_power = np.zeros((2, n_users))
    mse[numbers], noise_power[numbers] = plan.mse, plan.noise_power
    owner = np.array([*numbers.tolist(), -1], np.int32).take(plan.owner)
    kept = {name: getattr(plan, name) for name in ("qam", "feedback", "forward", "receive")}
    return adopt(plan.scheme, mse=mse, noise_power=noise_power, owner=owner, **kept)


def _frozen(values: _Array) -> _Array:
    values.flags.writeable = False
    return values


def _rebuild(fields: dict[str, Any]) -> Plan:
    return Plan(**fields)
