"""How the user asks for a file to be read, checked before the file is opened."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

from ..errors import InputError
from ..limits import MAX_SUBCARRIERS
from ..units import check_hertz
from .axes import parse_axes

Numbers = str | int | Iterable[int]
Runs = tuple[range, ...]


@dataclass(frozen=True)
class Options:
    """The arguments of `load_channel`. What was not given is empty or zero."""

    variable: str
    axes: tuple[str, ...]
    index: dict[str, int]  # with the snapshot
    users: Runs
    skip_subcarriers: Runs
    fft_len: int
    spacing: float
    delays: str
    dc: str


def check_options(
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    snapshot: int | None = None,
    index: str | Mapping[str, int] | None = None,
    users: Numbers | None = None,
    skip_subcarriers: Numbers | None = None,
    fft_len: int | None = None,
    spacing: float | None = None,
    delays: str | None = None,
    dc: str | None = None,
) -> Options:
    picks = _picks(index or {})
    if not isinstance(snapshot, Integral | None):
        raise InputError(f"there is no snapshot {snapshot!r}; give a whole number, from 0")
    if snapshot and picks.setdefault("snapshot", int(snapshot)) != snapshot:
        raise InputError("--snapshot and --index choose different snapshots; give one of them")
    if fft_len is not None and not (
        isinstance(fft_len, Integral) and 1 <= int(fft_len) <= MAX_SUBCARRIERS
    ):
        raise InputError(f"--fft-len is {fft_len!r}; give a whole number, 1 to {MAX_SUBCARRIERS}")
    if spacing is not None and not (isinstance(spacing, Real) and 0 < float(spacing) < math.inf):
        raise InputError(f"--spacing is {spacing!r}; give the subcarrier spacing in Hz, as 30e3")
    if spacing is not None:
        check_hertz("--spacing", spacing, "kHz")
    if dc and dc not in ("first", "middle"):
        raise InputError(f"--dc is {dc!r}; choose first or middle")
    chosen = _runs("--users", users)
    if not chosen and users is not None and not (isinstance(users, str) and not users.strip()):
        raise InputError("--users chooses nobody; give numbers and ranges, as 0-15,40")
    return Options(
        str(variable or ""),
        parse_axes(() if axes is None else axes, picks),
        picks,
        chosen,
        _runs("--skip-subcarriers", skip_subcarriers),
        int(fft_len or 0),
        float(spacing or 0),
        _array_or_file(str(delays or "")),
        dc or "",
    )


def format_runs(runs: Iterable[range]) -> str:
    return ",".join(f"{r.start}-{r[-1]}" if r.stop > r.start + 1 else str(r.start) for r in runs)


def as_runs(numbers: Iterable[int]) -> Runs:
    runs: list[range] = []
    for number in map(int, numbers):
        start = runs.pop().start if runs and runs[-1].stop == number else number
        runs.append(range(start, number + 1))
    return tuple(runs)


def check_runs(flag: str, runs: Runs, count: int, what: str) -> None:
    if runs and (last := max(run.stop for run in runs) - 1) >= count:
        raise InputError(
            f"{flag} names {what} {last}, but the file has {count}; choose from 0 to {count - 1}"
        )


def _array_or_file(name: str) -> str:
    return os.path.abspath(os.path.expanduser(name)) if name.endswith(".npy") else name


def _runs(flag: str, given: Numbers | None) -> Runs:
    """0-2,61 as ranges, which include both of their ends and keep their order."""
    if given is None:
        return ()
    wrong = InputError(f"{flag} is {given!r}; give numbers from 0 and rising ranges, as 0-15,40")
    if not isinstance(given, str):
        numbers = list(given) if isinstance(given, Iterable) else [given]
        if not all(isinstance(n, Integral) and n is not bool(n) and n >= 0 for n in numbers):
            raise wrong
        return as_runs(numbers)
    runs = []
    for word in re.sub(r"\s*[-\N{EN DASH}]\s*", "-", given).replace(",", " ").split():
        ends = re.fullmatch(r"(\d{1,15})(?:-(\d{1,15}))?", word)
        if not ends or not (run := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
            raise wrong
        runs.append(run)
    return tuple(runs)


def _picks(given: str | Mapping[str, int]) -> dict[str, int]:
    wrong = InputError(f"--index is {given!r}; give each axis once, as batch=1,symbol=3")
    if isinstance(given, Mapping) and all(isinstance(n, Integral) for n in given.values()):
        return {str(name).lower(): int(number) for name, number in given.items()}
    picks = {}
    for word in re.sub(r"\s*=\s*", "=", str(given).lower()).replace(",", " ").split():
        pick = re.fullmatch(r"(\w+)=(-?\d{1,15})", word)
        if not pick or pick[1] in picks:
            raise wrong
        picks[pick[1]] = int(pick[2])
    return picks
