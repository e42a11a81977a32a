"""A channel given as paths: a gain and a delay for each."""

import itertools
import re

import numpy as np

from ..arrays import Complex, Real
from ..errors import InputError
from .axes import UNNAMED, Layout
from .formats.stored import StoredArray, Variable

DELAY_NAME = re.compile(r"(tau|delay|toa)(?!.*[./])", re.IGNORECASE)


def likely_delays(gains: Layout, variables: list[Variable]) -> list[Layout]:
    """The arrays that are named like delays and fit the gains. Of several, the nearest."""
    arrays = [
        v
        for v in variables
        if isinstance(v, StoredArray) and v.hidden == gains.array.hidden and v is not gains.array
        if DELAY_NAME.search(v.name) and not v.is_complex
    ]
    fitting = [layout for array in arrays if (layout := delay_layout(gains, array))]

    def nearness(delays: Layout) -> tuple[bool, int]:
        alike = map(str.__eq__, delays.array.name, gains.array.name)
        return "user" in delays.labels, sum(itertools.takewhile(bool, alike))

    return [each for each in fitting if nearness(each) == max(map(nearness, fitting))]


def delays_along(gains: StoredArray, variables: list[Variable], axis: int) -> bool:
    """Whether the file has delays that fit, if this axis counts paths."""
    labels = tuple("path" if each == axis else UNNAMED for each in range(len(gains.shape)))
    return gains.shape[axis] > 1 and bool(likely_delays(Layout(gains, labels), variables))


def delay_layout(gains: Layout, delays: StoredArray) -> Layout | None:
    """Names the delays' axes after the gains' axes of the same lengths.

    Delays that lack an axis are the same along it, as they often are for antennas and symbols.
    """
    lengths, names = gains.array.shape, gains.labels
    choices = [
        [axis for axis, n in enumerate(lengths) if n == length and names[axis] != "reim"]
        for length in delays.shape
        if length != 1
    ]

    def oddness(axes: tuple[int, ...]) -> tuple[bool, bool, int]:
        chosen = {names[axis] for axis in axes}
        return list(axes) != sorted(axes), "user" not in chosen, len(chosen & {"rx", "tx"})

    fits = [
        axes
        for axes in itertools.islice(itertools.product(*choices), 10**5)
        if len(set(axes)) == len(axes)
        if gains.length("path") == 1 or names.index("path") in axes
    ]
    if not fits:
        return None
    best = iter(min(fits, key=oddness))
    return Layout(delays, tuple(UNNAMED if n == 1 else names[next(best)] for n in delays.shape))


def path_response(gains: Complex, delays: Real, n_subcarriers: int, spacing: float) -> Complex:
    """H in FFT order, of gains (path, K, N_R, N_T) and delays in seconds that broadcast to them."""
    # Sionna pads with gains of 0 and delays of -1, and others with NaN for both.
    absent = (gains == 0) | (np.isnan(gains) & np.isnan(delays))
    gains = np.where(absent, 0, gains)
    frequencies = np.fft.fftfreq(n_subcarriers) * n_subcarriers * spacing
    delays = np.broadcast_to(delays, (*gains.shape[:2], *delays.shape[2:]))
    H = np.zeros((n_subcarriers, *gains.shape[1:]), np.complex128)
    for user in range(gains.shape[1]):
        own, present = delays[:, user], ~absent[:, user]
        _check_paths(gains[:, user][present], np.broadcast_to(own, present.shape)[present], spacing)
        for gain, delay in zip(gains[:, user], np.where(np.isfinite(own), own, 0), strict=True):
            H[:, user] += gain * np.exp(-2j * np.pi * frequencies[:, None, None] * delay)
    return H


def _check_paths(gains: Complex, delays: Real, spacing: float) -> None:
    if not (np.isfinite(gains).all() and np.isfinite(delays).all()):
        raise InputError("a path's gain or delay is NaN or infinite; give that path a gain of 0")
    if delays.size and np.ptp(delays) * spacing > 1:
        raise InputError(
            f"a user's delays span {np.ptp(delays):.3g} s, more than the symbol of "
            f"{1 / spacing:.3g} s; save the delays in seconds, and give --spacing in Hz"
        )
