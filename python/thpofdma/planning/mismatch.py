"""What a plan achieves on a channel other than the one it was made for."""

import math

import numpy as np
from numpy.random import Generator

from ..arrays import Complex, Real, energy
from . import qam
from .plan import Plan
from .survey import survey


def complex_normal(shape: tuple[int, ...], rng: Generator) -> Complex:
    """Circular Gaussian samples of unit power."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32) * np.float32(math.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


def perturbed(channel: Complex, csi_error: float | Real, rng: Generator) -> Complex:
    """The channel with one draw of the error that `csi_error` describes, and none on guards."""
    found = survey(channel)
    deviation = np.sqrt(found.mean_gains * csi_error)[:, None, None]
    error = complex_normal(channel.shape, rng) * deviation * found.usable[:, None, None, None]
    known: Complex = channel + error
    return known


def to_slicers(plan: Plan, channel: Complex) -> Complex:
    """G H (N, S, N_T): from the antennas to the slicer of each slot."""
    heard = np.nan_to_num(channel[np.arange(len(channel))[:, None], plan.owner])
    rows: Complex = np.einsum("nsr,nsrt->nst", plan.receive, heard)
    return rows


def slot_errors(plan: Plan, channel: Complex, error_variance: Real | None = None) -> Real:
    """Each slot's expected squared error before the fold, (N, S): noise, interference that the
    feedback leaves, and on average a further error in each user's channel coefficients."""
    variance = qam.variance(plan.qam, plan.folded)
    left = to_slicers(plan, channel) @ plan.forward - plan.feedback - np.eye(variance.shape[1])
    noise = plan.noise_power[plan.owner]
    if error_variance is not None:
        emitted = (variance * energy(plan.forward.swapaxes(1, 2))).sum(axis=1, keepdims=True)
        noise = noise + error_variance[plan.owner] * emitted
    errors: Real = np.einsum("nsj,nj->ns", abs(left) ** 2, variance) + energy(plan.receive) * noise
    return errors


def emitted_by_user(plan: Plan) -> Real:
    """Power in an OFDM symbol, with what folding adds."""
    used = plan.owner >= 0
    powers = qam.variance(plan.qam, plan.folded) * energy(plan.forward.swapaxes(1, 2))
    totals: Real = np.bincount(plan.owner[used], powers[used], len(plan.mse)).astype(float)
    return totals


def mean_by_user(plan: Plan, values: Real) -> Real:
    used = plan.owner >= 0
    means: Real = np.bincount(plan.owner[used], values[used], len(plan.mse)) / plan.streams
    return means


def bad_luck(plan: Plan, error_variance: Real, surprise: float) -> Real:
    """What one draw of channel error adds to each user's MSE beyond its mean, except with the
    probability exp(-surprise).

    That share of the MSE is a weighted sum of exponential variables, which Laurent and Massart
    bound. It counts only as far as the plan left room for it, so a blind plan gets no allowance.
    """
    sent = plan.forward * np.sqrt(qam.variance(plan.qam, plan.folded))[:, None]
    beams = np.linalg.svd(sent, compute_uv=False) ** 2
    room = plan.mse - plan.noise_power * mean_by_user(plan, energy(plan.receive))
    allowance = np.zeros(len(plan.mse))
    for user in np.flatnonzero((error_variance > 0) & (room > 0)):
        mine = plan.owner == user
        held = mine.any(axis=1)
        filters = (plan.receive[held] * mine[held, :, None]).astype(complex)
        weights = np.linalg.svd(filters, compute_uv=False)[..., None] ** 2 * beams[held, None]
        weights *= min(error_variance[user] / plan.streams[user], room[user] / weights.sum())
        allowance[user] = math.sqrt(2 * surprise * (weights**2).sum()) + surprise * weights.max()
    return allowance
