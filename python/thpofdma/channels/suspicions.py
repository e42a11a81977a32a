"""Warnings about a channel that could be read, but perhaps not as it was meant."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Complex, Mask
from ..likeness import ALIKE, likeness, lines_along
from .axes import CHANNEL_AXES
from .measures import faint, profile, strongest_quarter
from .options import Options, Runs, as_runs, format_runs

_LEAST_LENGTH, _LEAST_VALUES = 8, 64  # of an axis and an array that can be judged


def about_subcarriers(H: Complex, options: Options) -> tuple[list[str], list[str]]:
    """Warnings, and notes for the description, about an H that the file stores as subcarriers."""
    found: list[str] = []
    notes: list[str] = []
    if (junk := _constant_subcarriers(H)).any():
        found.append(
            f"there are constants on {junk.sum()} of the subcarriers, as in guards that hold junk. "
            f"Leave them out with {_skipping(junk, options)}"
        )
        H = np.where(junk[:, None, None, None], 0, H)
    lines = lines_along(H, 0)
    if not len(lines):
        return found, notes
    levels, band = profile(lines), ~faint(lines)
    idle = ~band & (levels > 1e-10 * levels.max())  # the planner skips the rest by itself
    alike = likeness(lines[:, band])
    if not options.axes and (other := _rival_axis(H, alike)):
        found.append(f"the axis read as {other}. If the order is another, give it with --axes")
    elif _like_taps(lines):
        found.append(
            f"the energy is bunched on a few of the {len(H)} subcarriers, as in an impulse "
            "response. If they are taps, name that axis tap in --axes, and give --fft-len"
        )
    elif alike > ALIKE and (idle.mean() > 0.25 or levels[idle].sum() > levels[band].sum()):
        found.append(
            f"{idle.sum()} of the {len(H)} subcarriers lie 20 dB or more from the level of the "
            f"band, as noise or junk does. Leave them out with {_skipping(idle | junk, options)}"
        )
    elif alike > ALIKE and idle.sum() >= 2:
        notes.append(
            f"with {idle.sum()} faint subcarriers that {_skipping(idle, options)} leaves out"
        )
    return found, notes


def silent_users(H: Complex, chosen: Runs) -> Iterator[str]:
    """H has the `chosen` users, or all."""
    if (users := _heard(H, 1)).any() and not users.all():
        stored = np.array([user for run in chosen for user in run] or range(len(users)))
        yield (
            f"the file has no signal for user {format_runs(as_runs(stored[~users]))}. "
            f"Choose the others with --users {format_runs(as_runs(stored[users]))}"
        )


def silent_antennas(H: Complex) -> Iterator[str]:
    for end, antennas in ("receive", _heard(H, 2)), ("transmit", _heard(H, 3)):
        if antennas.any() and not antennas.all():
            yield (
                f"the file has no signal for {end} antenna "
                f"{format_runs(as_runs(np.flatnonzero(~antennas)))}, which still counts towards "
                "the streams. Save the channel without it, or ask for fewer --streams"
            )


def _heard(H: Complex, axis: int) -> Mask:
    """The indices on this axis that have any value but 0 and NaN."""
    return np.asarray(((H != 0) & ~np.isnan(H)).any(axis=tuple({0, 1, 2, 3} - {axis})))


def _rival_axis(H: Complex, alike: float) -> str | None:
    """Another axis that behaves as a response does, given how `alike` the subcarriers are."""
    for axis, name in enumerate(CHANNEL_AXES[1:], 1):
        lines = lines_along(H, axis)
        may_be_response = name == "user" or H.shape[axis] >= len(H)
        if may_be_response and H.shape[axis] >= _LEAST_LENGTH and lines.size >= _LEAST_VALUES:
            if (own := likeness(lines)) > max(ALIKE, alike):
                return f"{name} has neighbours more alike ({own:.2f}) than the first ({alike:.2f})"
            if name == "tx" and alike < ALIKE and _like_taps(lines):
                return "tx has its energy bunched, as an impulse response does"
    return None


def _like_taps(lines: Complex) -> bool:
    """Oversampled taps are alike, as in a narrow band, but they die away where a band is level."""
    if lines.shape[1] < _LEAST_LENGTH or lines.size < _LEAST_VALUES:
        return False
    band = lines[:, ~faint(lines)]
    if likeness(band) < ALIKE:
        return strongest_quarter(lines) > 0.6
    is_short = band.shape[1] < _LEAST_LENGTH
    return strongest_quarter(lines) > 0.9 and (is_short or strongest_quarter(band) > 0.6)


def _skipping(marked: Mask, options: Options) -> str:
    skipped = {*np.flatnonzero(marked), *(n for run in options.skip_subcarriers for n in run)}
    return f"--skip-subcarriers {format_runs(as_runs(sorted(skipped)))}"


def _constant_subcarriers(H: Complex) -> Mask:
    """A minority with one value on all of a user's antennas, or the same values as a neighbour."""
    links = H.reshape(*H.shape[:2], -1)
    repeats = (links == np.roll(links, 1, axis=0)).all(axis=(1, 2))
    junk: Mask = repeats | np.roll(repeats, -1)
    if links.shape[2] > 1:
        junk |= (links == links[..., :1]).all(axis=(1, 2))
    levels = abs(links[:, :, 0]).max(axis=1)
    junk &= levels > 1e-5 * levels.max(where=np.isfinite(levels), initial=0)
    junk &= junk.mean() < 0.45
    return junk
