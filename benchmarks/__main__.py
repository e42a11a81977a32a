"""`./gr-thpofdma bench`: prints Markdown tables, and exits 1 if a ratio misses its target."""

import argparse
import json
import os
import platform
import re
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr, thpofdma
from gnuradio.thpofdma.cli.main import logs_on_stderr
from threadpoolctl import threadpool_info, threadpool_limits

from . import growth, link, planning, precoding, receiving, roofline, transmitting
from .timing import Comparison

Rows = list[dict[str, Any]]


def _rows_of(comparisons: Callable[[], Iterable[Comparison]]) -> Rows:
    return [
        {
            "work": each.work,
            "peer": each.peer,
            "ours ms": 1e3 * each.ours_seconds,
            "peer ms": 1e3 * each.peer_seconds,
            "ratio": each.speedup,
            "target": each.target,
            "met": each.speedup >= each.target,
        }
        for each in comparisons()
    ]


PARTS: dict[str, Callable[[], Rows]] = {
    "precode": partial(_rows_of, precoding.comparisons),
    "receive": partial(_rows_of, receiving.comparisons),
    "allocate": partial(_rows_of, planning.comparisons),
    "transmit": partial(_rows_of, transmitting.comparisons),
    "roofline": roofline.measure,
    "schemes": planning.schemes,
    "growth": growth.measure,
    "link": link.measure,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="gr-thpofdma bench", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--json", action="store_true", help="print one JSON object and no tables")
    args = parser.parse_args()

    results = {}
    with logs_on_stderr(), threadpool_limits(1):
        for name, measure in ({"machine": _machine} | {n: PARTS[n] for n in args.only}).items():
            results[name] = measure()
            if not args.json:
                print(f"## {name}\n\n{_markdown(results[name])}\n", flush=True)
        if args.json:
            print(json.dumps({"version": 1, **results}, indent=2))
    return 0 if all(row.get("met", True) for rows in results.values() for row in rows) else 1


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
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [columns, ["---"] * len(columns)]
    lines += [[_cell(row.get(column)) for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "NO"
    if isinstance(value, float):
        return f"{float(f'{value:.3g}'):g}"
    return "" if value is None else str(value)


if __name__ == "__main__":
    sys.exit(main())
