"""Reads off the curves against power what each scheme needs for the same result."""

from collections import defaultdict

import numpy as np
from scipy.interpolate import PchipInterpolator

from .tables import Tables

# A heading, the table, its columns of power and of results, and the result that is sought.
_MARKS = (
    ("BER 0.001", "ber_vs_power", "power_db", "ber", 0.001),
    ("10% lost", "block_errors_vs_power", "power_db", "bler", 0.1),
    *((f"{n} bits", "goodput_vs_power", "emitted_db", "goodput", n) for n in (2, 4, 8, 16, 32)),
)


def crossings(tables: Tables) -> dict[str, dict[tuple[str, str], float]]:
    """For each mark, the power in dB of every (channel, scheme) whose curve passes it."""
    found: dict[str, dict[tuple[str, str], float]] = defaultdict(dict)
    for heading, table, power, result, mark in _MARKS:
        curves: dict[tuple[str, str], dict[float, float]] = defaultdict(dict)
        for row in tables.get(table, []):
            if row[result]:
                curves[row["channel"], row["scheme"]][row[power]] = row[result]
        for curve, points in curves.items():
            powers, results = np.transpose(sorted(points.items()))
            if results.min() < mark < results.max():
                between = PchipInterpolator(powers, np.log(results / mark), extrapolate=False)
                found[heading][curve] = float(between.roots()[-1])
    return found
