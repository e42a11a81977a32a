"""Writes a study's results: one JSON file, and a CSV file and pictures for each table."""

import csv
import io
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..storage import atomic_write
from .agenda import Refusal
from .figures import draw
from .tables import Row, Tables

FORMAT = "gr-thpofdma study"
VERSION = 1

_DOTS_PER_INCH = 100


def make_report(
    settings: dict[str, Any], refusals: list[Refusal], tables: Tables
) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "settings": settings,
        "refused": [asdict(refusal) for refusal in refusals],
        "tables": tables,
    }


def write_report(folder: Path, report: dict[str, Any]) -> list[str]:
    """Returns the names of the files. Numbers come first, so that no picture can cost them."""
    names = []

    def write(name: str, content: bytes) -> None:
        with atomic_write(folder / name) as file:
            file.write(content)
        names.append(name)

    write("study.json", json.dumps(report, indent=1, allow_nan=False).encode() + b"\n")
    for name, rows in report["tables"].items():
        write(f"{name}.csv", _as_csv(rows))
    for name, figure in draw(report["tables"], report["settings"]["mse"]):
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=_DOTS_PER_INCH)
        write(f"{name}.png", picture.getvalue())
    return names


def _as_csv(rows: list[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*rows[0], "version"], lineterminator="\n")
    writer.writeheader()
    writer.writerows({**row, "version": VERSION} for row in rows)
    return text.getvalue().encode(errors="replace")
