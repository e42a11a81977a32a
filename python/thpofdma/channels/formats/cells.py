"""Stacks the cells of a cell array, or the elements of a struct array, into one array."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .stored import Index, OtherVariable, StoredArray, Variable, selected_shape


def gather(name: str, shape: Sequence[int], cells: Iterable[Iterable[Variable]]) -> list[Variable]:
    """One variable for each field that the cells have.

    `cells` come in MATLAB's order, columns first. Their variables have names that continue `name`:
    "" for an array, ".H" for a struct's field.
    """
    fields: dict[str, dict[int, Variable]] = defaultdict(dict)
    for number, variables in enumerate(cells):
        for variable in variables:
            if not (isinstance(variable, OtherVariable) and variable.kind == "empty"):
                fields[variable.name][number] = variable
    stacks = [stack(name + field, shape, members) for field, members in fields.items()]
    return stacks or [OtherVariable(name, "empty")]


def stack(name: str, shape: Sequence[int], cells: Mapping[int, Variable]) -> Variable:
    """The cells form the first axes. Short cells are padded with zeros, as are missing ones."""
    arrays = {number: cell for number, cell in cells.items() if isinstance(cell, StoredArray)}
    if len(arrays) < len(cells):
        kinds = sorted({getattr(cell, "kind", "numbers") for cell in cells.values()})
        kind = "text" if kinds == ["text"] else f"cell array of {' and '.join(kinds)}"
        return OtherVariable(name, kind, cells=cells)

    members = arrays.values()
    outer = tuple(n for n in shape if n != 1) or (1,)
    rank = max(len(cell.shape) for cell in members)
    most = tuple(map(max, zip(*(_padded(cell.shape, rank) for cell in members), strict=True)))
    shortest = (_padded(cell.least_shape or cell.shape, rank) for cell in members)
    least = tuple(map(min, zip(*shortest, strict=True)))
    is_complex = any(cell.is_complex for cell in members)

    def read(index: Index) -> NDArray[Any]:
        values = np.zeros(selected_shape(outer + most, index), complex if is_complex else float)
        numbers = np.arange(math.prod(outer)).reshape(outer, order="F")[index[: len(outer)]]
        inner = index[len(outer) :]
        for place, number in np.ndenumerate(numbers):
            if cell := arrays.get(int(number)):
                size = selected_shape(_padded(cell.shape, rank), inner)
                if min(size, default=1):
                    part = cell.read(inner[: len(cell.shape)])
                    values[(*place, *map(slice, size))] = part.reshape(size)
        return values

    return StoredArray(
        name,
        outer + most,
        np.result_type(*{cell.part_dtype for cell in members}),
        is_complex,
        read,
        drops_trailing_axes=all(cell.drops_trailing_axes for cell in members),
        n_cell_axes=len(outer) + max(cell.n_cell_axes for cell in members),
        cells=cells,
        least_shape=() if least == most else outer + least,
    )


def _padded(shape: tuple[int, ...], rank: int) -> tuple[int, ...]:
    return shape + (1,) * (rank - len(shape))
