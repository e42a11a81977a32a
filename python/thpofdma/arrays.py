"""Short names for array types, and the one array helper that everything needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complexfloating[Any, Any]]
Real = NDArray[np.floating[Any]]
Integer = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]


def energy(values: Complex) -> Real:
    """The sum of squared magnitudes along the last axis, in float64."""
    parts = np.ascontiguousarray(values, dtype=np.complex128).view(np.float64)
    total: Real = np.einsum("...i,...i->...", parts, parts)
    return total
