"""`./gr-thpofdma bench`: prints Markdown tables, and exits 1 if a ratio misses its target."""

import argparse
import json
import os
import platform
import re
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr, thpofdma
from gnuradio.thpofdma.cli.main import logs_on_stderr
from threadpoolctl import threadpool_info, threadpool_limits

from . import (
    decoding,
    growth,
    link,
    planning,
    precoding,
    receiving,
    roofline,
    transmitting,
    wide_link,
)
from .timing import Comparison

Row = dict[str, Any]
Rows = list[Row]

COMPARISONS: dict[str, Callable[[], Iterable[Comparison]]] = {
    "precode": precoding.comparisons,
    "receive": receiving.comparisons,
    "allocate": planning.comparisons,
    "transmit": transmitting.comparisons,
    "decode": decoding.comparisons,
    "ends": link.comparisons,
    "wide": wide_link.comparisons,
}
TABLES: dict[str, Callable[[], Iterable[Row]]] = {
    "link": link.measure,
    "schemes": planning.schemes,
    "roofline": roofline.measure,
    "growth": growth.measure,
}
PARTS = [*COMPARISONS, *TABLES]
VERDICT = ("target", "met")  # in the JSON only


def main() -> int:
    parser = argparse.ArgumentParser(prog="gr-thpofdma bench", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--json", action="store_true", help="print one JSON object and no tables")
    args = parser.parse_args()

    with logs_on_stderr(), threadpool_limits(1):
        results = {"machine": _machine(), **_measure(args.only)}
        print(json.dumps({"version": 1, **results}, indent=2) if args.json else _report(results))
    misses = [row for rows in results.values() for row in rows if not row.get("met", True)]
    for row in misses:
        _say(
            "under its target: "
            + ", ".join(f"{k} {_cell(v)}" for k, v in row.items() if k != "met")
        )
    return 1 if misses else 0


def _measure(parts: list[str]) -> dict[str, Rows]:
    results: dict[str, Rows] = {}
    start = time.monotonic()
    for number, name in enumerate(parts, 1):
        _say(f"{name} (part {number} of {len(parts)}, after {time.monotonic() - start:.0f} s)")
        results[name] = list(TABLES[name]()) if name in TABLES else []
        for each in COMPARISONS[name]() if name in COMPARISONS else ():
            _say(f"  {each.work}: {each.speedup:.2f} times as fast as {each.peer}")
            results[name].append(_row(each))
    _say(f"done in {time.monotonic() - start:.0f} s")
    return results


def _row(comparison: Comparison) -> Row:
    return {
        "work": comparison.work,
        "peer": comparison.peer,
        "ours ms": 1e3 * comparison.ours_seconds,
        "peer ms": 1e3 * comparison.peer_seconds,
        "ratio": comparison.speedup,
        "target": comparison.target,
        "met": comparison.speedup >= (comparison.target or 0),
    }


def _report(results: dict[str, Rows]) -> str:
    """All comparisons share one table."""
    tables: dict[str, Rows] = {}
    for name, rows in results.items():
        tables.setdefault("peers" if name in COMPARISONS else name, []).extend(rows)
    return "\n\n".join(f"## {name}\n\n{_markdown(rows)}" for name, rows in tables.items())


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _machine() -> Rows:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    blas = [
        f"{each['internal_api']} {each['version']} ({each.get('architecture')})"
        for each in threadpool_info()
        if each["user_api"] == "blas"
    ]
    return [
        {
            "CPU": names[0] if names else platform.machine(),
            "cores": os.cpu_count(),
            "load": os.getloadavg()[0],
            "SIMD": thpofdma.simd_path(),
            "GNU Radio": gr.version(),
            "NumPy": np.__version__,
            "BLAS": blas[0] if blas else "reference: install OpenBLAS for a fair peer",
        }
    ]


def _markdown(rows: Rows) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row if key not in VERDICT))
    lines = [columns, ["---"] * len(columns)]
    lines += [[_cell(row.get(column)) for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{float(f'{value:.3g}'):g}"
    return "" if value is None else str(value)


if __name__ == "__main__":
    sys.exit(main())
