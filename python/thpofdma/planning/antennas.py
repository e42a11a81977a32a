"""For schemes whose receivers do not combine: each stream goes to one receive antenna."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complex, Integer, Real, energy
from .filters import Filters
from .request import Request

RANK_TOLERANCE = 1e-6  # of the user's whole channel, as in the SVD kernel


class Streams(NamedTuple):
    """L antennas of each candidate user, continuing the QR decomposition of a subcarrier's rows."""

    antennas: Integer  # (N, users, L)
    rows: Complex  # (N, users, L, N_T), the channel to those antennas
    directions: Complex  # (N, users, L, N_T), the rows of Q^H
    inverse_gains: Real  # (N, users, L), 1 / r_ii, or 0 where earlier rows leave nothing

    @property
    def beams(self) -> Complex:
        """Rows f with h f^T = 1 at the stream's own antenna, and 0 at all earlier ones."""
        return self.directions.conj() * self.inverse_gains[..., None]

    def unless_singular(self, prices: Real) -> Real:
        return np.where(self.inverse_gains.all(axis=-1), prices, np.inf)

    def of(self, users: Integer, owner: Integer) -> "Streams":
        """Keeps each subcarrier's owner among `users`, dropping that axis; -1 leaves zeros."""
        chosen = np.arange(len(owner)), (owner[:, None] == users).argmax(axis=1)
        kept = Streams(*(values[chosen] for values in self))
        for values in kept:
            values[owner < 0] = 0
        return kept


def triangulate(request: Request, users: Integer, taken: Complex) -> Streams:
    """Gram-Schmidt on each user's antennas, after the orthonormal rows `taken` (N, any, N_T)."""
    channel = request.channel[:, users]
    free = channel - channel @ taken.conj().swapaxes(1, 2)[:, None] @ taken[:, None]
    floor = RANK_TOLERANCE**2 * request.gains[:, users, None]
    antennas = _best_antennas(free, request.streams, floor)
    directions = np.take_along_axis(free, antennas[..., None], axis=2)
    inverse_gains = np.empty(antennas.shape)
    for stream in range(request.streams):
        row = directions[:, :, stream : stream + 1]
        inverse_gains[..., stream : stream + 1] = scale = _inverse_norm(row, floor)
        row *= scale[..., None]
        _remove(row, directions[:, :, stream + 1 :])
    rows = np.take_along_axis(channel, antennas[..., None], axis=2)
    return Streams(antennas, rows, directions, inverse_gains)


def scaled_filters(request: Request, owner: Integer, antennas: Integer, beams: Complex) -> Filters:
    """Raises unit-gain `beams` (N, L, N_T) to the owner's MSE; the receiver only scales back."""
    amplitude = np.sqrt(request.noise_power / request.mse)[owner][:, None, None]
    selector = np.eye(request.channel.shape[2], dtype=complex)[antennas]
    return Filters(
        owner[:, None].repeat(request.streams, axis=1),
        (beams * amplitude).swapaxes(1, 2),
        selector * (owner >= 0)[:, None, None] / amplitude,
    )


def _best_antennas(free: Complex, count: int, floor: Real) -> Integer:
    """All antennas, or if fewer are needed, those that a pivoted QR puts first. Ascending."""
    if count == free.shape[2]:
        return np.broadcast_to(np.arange(count), free.shape[:3])
    rest = free.copy()
    picks = []
    for _ in range(count):
        picks.append(energy(rest).argmax(axis=2)[..., None])
        row = np.take_along_axis(rest, picks[-1][..., None], axis=2)
        _remove(row * _inverse_norm(row, floor)[..., None], rest)
    return np.sort(np.concatenate(picks, axis=2))


def _inverse_norm(rows: Complex, floor: Real) -> Real:
    power = energy(rows)
    inverse: Real = 1 / np.sqrt(np.where(power > floor, power, np.inf))
    return inverse


def _remove(direction: Complex, rows: Complex) -> None:
    rows -= np.einsum("...rt,...t->...r", rows, direction[..., 0, :].conj())[..., None] * direction
