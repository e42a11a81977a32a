"""Finds the channel among the variables of a file."""

import dataclasses
import re
import shlex
from collections.abc import Callable

from ..errors import InputError
from .axes import CHANNEL_AXES, label_axes
from .formats.stored import OtherVariable, StoredArray, Variable
from .paths import DELAY_NAME

_MOST_LISTED = 20


def named_array(variables: list[Variable], name: str, flag: str = "--variable") -> StoredArray:
    if [variable.name for variable in variables] == [""]:
        raise InputError(f"a .npy file holds one array, which has no name; leave {flag} out")
    variable = find(variables, name)
    if variable is None:
        raise InputError(
            f"there is no variable '{name}'; choose one with {flag}. {listing(variables)}"
        )
    if isinstance(variable, OtherVariable):
        remedy = f"be a channel; save it as one numeric array{or_one_cell(variable)}"
        raise InputError(f"{variable} cannot {'be read here' if variable.is_unknown else remedy}")
    return variable


def find(variables: list[Variable], name: str) -> Variable | None:
    """The variable of this name. H{3} is the third cell of H, as in MATLAB."""
    wanted = _path(name)
    own = (v for v in variables if _path(v.name) == wanted)
    other = (v for v in variables if wanted in map(_path, getattr(v, "aliases", ())))
    if variable := next(own, None) or next(other, None):
        return variable
    if part := re.fullmatch(r"(.+)\{(\d+)\}", name):
        whole = find(variables, part[1])
        if cell := whole and whole.cells.get(int(part[2]) - 1):
            return dataclasses.replace(cell, name=name)
    return None


def or_one_cell(variable: Variable) -> str:
    if not variable.cells:
        return ""
    first = f"{variable.name}{{{min(variable.cells) + 1}}}"
    return f", or take one cell with --variable {shlex.quote(first)}"


def only_plausible_array(variables: list[Variable], axes: tuple[str, ...]) -> StoredArray:
    """The array that can be a channel. Scalars, vectors and real-valued companions give way."""
    if any(isinstance(v, OtherVariable) and v.is_unknown for v in variables):
        raise InputError(
            "a part of the file cannot be read here; if the channel is in the rest, choose it "
            f"with --variable. {listing(variables)}"
        )
    arrays = [v for v in variables if isinstance(v, StoredArray) and not v.hidden]
    if not arrays:
        raise InputError(
            f"there is no numeric array; save the channel as one. {listing(variables)}"
        )
    plausible = _prefer(arrays, lambda array: not _is_vector(array))
    if axes:
        fitting = [v for v in variables if isinstance(v, StoredArray) and label_axes(v, axes)]
        # Numbered arrays are stacked only if the axes fit nothing else, and call them users.
        stacks = [v for v in fitting if v.hidden and may_be_complex(v) and axes[0] == "user"]
        plausible = [array for array in plausible if array in fitting] or stacks or plausible
        plausible = _prefer(plausible, lambda array: len(array.shape) >= len(axes))
        plausible = _prefer(plausible, lambda array: array.is_complex != ("reim" in axes))
    else:
        plausible = _prefer(plausible, lambda array: len(array.shape) > 2)
        plausible = _prefer(plausible, lambda array: array.is_complex or _has_pair_axis(array))
        plausible = _prefer(plausible, lambda array: len(array.shape) >= len(CHANNEL_AXES))
    plausible = _prefer(plausible, lambda a: a.is_complex or not DELAY_NAME.search(a.name))
    if axes or all(len(array.shape) == len(CHANNEL_AXES) for array in plausible):
        plausible = _prefer(plausible, lambda array: not (array.n_cell_axes or array.aliases))
    if len(plausible) > 1:
        raise InputError(
            f"{len(plausible)} arrays could be the channel; choose one with --variable"
            f"{_or_the_series(variables, plausible)}. "
            + listing(list(dict.fromkeys([*plausible, *variables])))
        )

    (chosen,) = plausible
    has_pairs = "reim" in axes if axes else _has_pair_axis(chosen)
    is_table = not (chosen.is_complex or has_pairs) and len(chosen.shape) < len(CHANNEL_AXES)
    if is_table and any(map(may_be_complex, variables)):
        raise InputError(
            f"the likeliest array, {chosen}, is real, so the channel may be another variable; "
            "choose one with --variable, or save the channel as one complex array. "
            + listing(variables)
        )
    return chosen


def listing(variables: list[Variable]) -> str:
    shown = [variable for variable in variables if not variable.hidden]
    if len(shown) > _MOST_LISTED:
        shown.sort(key=lambda variable: not may_be_complex(variable))
    lines = [str(variable) for variable in shown[:_MOST_LISTED]] or ["nothing"]
    if len(shown) > _MOST_LISTED:
        lines.append(f"and {len(shown) - _MOST_LISTED} more")
    return "\n  ".join(["The file holds:", *lines])


def _prefer(arrays: list[StoredArray], test: Callable[[StoredArray], bool]) -> list[StoredArray]:
    return list(filter(test, arrays)) or arrays


def _is_vector(array: StoredArray) -> bool:
    is_table = len(array.shape) - array.n_cell_axes <= 2
    return is_table and sum(length > 1 for length in array.shape) <= 1


def _has_pair_axis(array: StoredArray) -> bool:
    return len(array.shape) - array.n_cell_axes > len(CHANNEL_AXES) and 2 in array.shape


def may_be_complex(variable: Variable) -> bool:
    if isinstance(variable, OtherVariable):
        return variable.may_hold_a_channel
    return variable.is_complex and not _is_vector(variable)


def _or_the_series(variables: list[Variable], plausible: list[StoredArray]) -> str:
    first = plausible[0]
    name = first.aliases[0] if first.aliases else first.name
    for number in re.finditer(r"\d+", name):
        series = f"{name[: number.start()]}#{name[number.end() :]}"
        if find(variables, series):
            return f", or stack them along a first axis with --variable {shlex.quote(series)}"
    return ""


def _path(name: str) -> str:
    """MATLAB writes a struct's field as a.b, HDF5 as /a/b, and Octave's HDF5 as a/value/b/value."""
    first, *rest = re.split(r"[./]", name.strip("/"))
    return ".".join([first, *(part for part in rest if part != "value")])
