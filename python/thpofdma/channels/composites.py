"""Arrays that a file stores as several variables: two parts, or one variable for each user."""

import dataclasses
import math
import re
from collections import defaultdict
from collections.abc import Iterator

from .formats.cells import stack
from .formats.stored import PART_NAMES, StoredArray, Variable, complex_from

_QUADRIGA_NAME = re.compile(r"channel_(\d{5}|#)_")


def with_composites(variables: list[Variable]) -> list[Variable]:
    """Adds each series of numbered arrays, and joins real and imaginary parts."""
    return _join_parts(_with_series(variables))


def _with_series(variables: list[Variable]) -> list[Variable]:
    """H1, H2, ... become H#. These may be unrelated, so only QuaDRiGa's are taken unasked."""
    series: dict[str, dict[int, Variable]] = defaultdict(dict)
    for variable in variables:
        name = variable.name
        if isinstance(variable, StoredArray):
            for number in re.finditer(r"\d+", name):
                series[f"{name[: number.start()]}#{name[number.end() :]}"][int(number[0])] = (
                    variable
                )

    grid = _quadriga_grid(variables)
    found = [_hide(v) if grid and _QUADRIGA_NAME.match(v.name) else v for v in variables]
    for name, members in series.items():
        if grid and _QUADRIGA_NAME.match(name):
            whole = stack(name, grid, {number - 1: cell for number, cell in members.items()})
            found.append(whole if name.endswith(("_Coeffs", "_Delays")) else _hide(whole))
        elif len(members) > 1:
            cells = dict(enumerate(members[number] for number in sorted(members)))
            found.append(_hide(stack(name, [len(cells)], cells)))
    return found


def _quadriga_grid(variables: list[Variable]) -> list[int]:
    """The shape of the array of channels that `mat_save` wrote: users, stations, frequencies."""
    for variable in variables:
        if isinstance(variable, StoredArray) and variable.name == "ChannelDims":
            grid = [int(n) for n in variable.read((slice(4),) * len(variable.shape)).flat]
            return grid if min(grid, default=0) > 0 and math.prod(grid) <= len(variables) else []
    return []


def _hide(variable: Variable) -> Variable:
    return dataclasses.replace(variable, hidden=True)


def _join_parts(variables: list[Variable]) -> list[Variable]:
    reals = {
        v.name.lower(): v for v in variables if isinstance(v, StoredArray) and not v.is_complex
    }
    replaced: dict[Variable, Variable | None] = {}
    for real in reals.values():
        for partner, common in _partner_names(real.name):
            imaginary = reals.get(partner)
            free = real not in replaced and imaginary not in replaced
            if imaginary and imaginary.shape == real.shape and free:
                replaced[real], replaced[imaginary] = _joined(real, imaginary, common), None
    return [kept for variable in variables if (kept := replaced.get(variable, variable))]


def _partner_names(name: str) -> Iterator[tuple[str, str]]:
    """For H_real: what its imaginary part may be called, in lower case, and the name H."""
    for real, imaginary in PART_NAMES:
        for word in re.finditer(real, name, re.IGNORECASE):
            before, after = name[: word.start()], name[word.end() :]
            common = before.rstrip("_./-") + after if before else after.lstrip("_./-")
            yield (before + imaginary + after).lower(), common


def _joined(real: StoredArray, imaginary: StoredArray, common_name: str) -> StoredArray:
    # MATLAB stores whole numbers in the narrowest type, so one part may seem unsigned.
    signed = imaginary if real.part_dtype.kind == "u" else real
    return dataclasses.replace(
        real,
        name=f"{real.name}+{imaginary.name}",
        part_dtype=signed.part_dtype,
        is_complex=True,
        read=lambda index: complex_from(real.read(index), imaginary.read(index)),
        aliases=(common_name, real.name, imaginary.name),
        cells={},
    )
