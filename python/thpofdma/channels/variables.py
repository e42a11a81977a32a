"""Finds the channel among the variables of a file."""

from collections.abc import Callable

from ..errors import InputError
from .axes import CHANNEL_AXES, label_axes
from .formats.stored import StoredArray, Variable

_MOST_LISTED = 20


def named_array(variables: list[Variable], name: str) -> StoredArray:
    if [variable.name for variable in variables] == [""]:
        raise InputError("a .npy file holds one array, which has no name; leave --variable out")
    for variable in variables:
        if _path(variable.name) == _path(name):
            if isinstance(variable, StoredArray):
                return variable
            raise InputError(f"{variable} cannot be a channel; save it as one numeric array")
    raise InputError(
        f"there is no variable '{name}'; choose one with --variable. {_listing(variables)}"
    )


def only_plausible_array(variables: list[Variable], axes: tuple[str, ...]) -> StoredArray:
    """The array that can be a channel. Scalars, vectors and real-valued companions give way."""
    arrays = [variable for variable in variables if isinstance(variable, StoredArray)]
    if not arrays:
        raise InputError(
            f"there is no numeric array; save the channel as one. {_listing(variables)}"
        )
    plausible = _prefer(arrays, lambda array: not _is_vector(array))
    if axes:
        plausible = _prefer(plausible, lambda array: label_axes(array, axes) is not None)
        plausible = _prefer(plausible, lambda array: len(array.shape) >= len(axes))
        plausible = _prefer(plausible, lambda array: array.is_complex != ("reim" in axes))
    else:
        plausible = _prefer(plausible, lambda array: len(array.shape) > 2)
        plausible = _prefer(plausible, lambda array: array.is_complex or _has_pair_axis(array))
        plausible = _prefer(plausible, lambda array: len(array.shape) >= len(CHANNEL_AXES))
    if len(plausible) > 1:
        raise InputError(
            f"{len(plausible)} arrays could be the channel; choose one with --variable. "
            + _listing([*plausible, *(v for v in variables if v not in plausible)])
        )
    return plausible[0]


def _prefer(arrays: list[StoredArray], test: Callable[[StoredArray], bool]) -> list[StoredArray]:
    return list(filter(test, arrays)) or arrays


def _is_vector(array: StoredArray) -> bool:
    return len(array.shape) <= 2 and sum(length > 1 for length in array.shape) <= 1


def _has_pair_axis(array: StoredArray) -> bool:
    return len(array.shape) > len(CHANNEL_AXES) and 2 in array.shape


def _path(name: str) -> str:
    """MATLAB writes a struct's field as a.b, and HDF5 the same thing as /a/b."""
    return name.strip("/").replace("/", ".")


def _listing(variables: list[Variable]) -> str:
    lines = [str(variable) for variable in variables[:_MOST_LISTED]] or ["nothing"]
    if len(variables) > _MOST_LISTED:
        lines.append(f"and {len(variables) - _MOST_LISTED} more")
    return "\n  ".join(["The file holds:", *lines])
