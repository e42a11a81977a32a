"""A plan as text, with a row for each user."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .plan import Plan

Columns = dict[str, Sequence[object]]

SHORT = 16  # rows, in what `print` shows of a plan


class ShownAsText:
    """Has Jupyter show what `print` would."""

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/plain": str(self)}


def plan_columns(plan: "Plan") -> Columns:
    mine = [plan.owner == user for user in range(len(plan.mse))]
    return {
        "user": range(len(mine)),
        "subcarriers": [slots.any(axis=1).sum() for slots in mine],
        "streams": plan.streams.tolist(),
        "QAM": [_span(plan.qam[slots].tolist()) for slots in mine],
        "bits": plan.bits.tolist(),
        "target MSE": [f"{mse:.4g}" for mse in plan.mse],
    }


def as_text(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines)


def short_form(title: str, columns: Columns) -> str:
    rows = list(zip(*columns.values(), strict=True))
    rest = f"\nand {len(rows) - SHORT} more users" if len(rows) > SHORT else ""
    return f"{title}\n{as_text(list(columns), rows[:SHORT])}{rest}"


def _span(sizes: list[int]) -> str:
    return " to ".join(map(str, sorted({min(sizes), max(sizes)}))) if sizes else "-"
