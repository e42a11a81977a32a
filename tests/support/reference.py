"""The downlink in plain float64 NumPy, written from the equations and sharing no product code."""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linear_sum_assignment


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def fold(values, size):
    """Into (-sqrt(M), sqrt(M)] on both axes."""
    side = np.sqrt(np.maximum(size, 1))
    return sum(
        unit * (side - np.mod(side - part, 2 * side))
        for unit, part in ((1, np.real(values)), (1j, np.imag(values)))
    )


def random_symbols(rng, plan, count):
    side = np.sqrt(plan.qam.T).astype(int)
    levels = 2 * rng.integers(0, np.maximum(side, 1), (2, count, *side.shape)) + 1 - side
    return ((levels[0] + 1j * levels[1]) * (side > 0)).astype(np.complex64)


def precode(plan, d):
    b = d.astype(complex)
    for s in range(b.shape[1]):
        row = plan.feedback[:, s].astype(complex)
        value = b[:, s] - np.einsum("nj,mjn->mn", row, b)
        b[:, s] = np.where(row.any(axis=1), fold(value, plan.qam[:, s]), value)
    return np.einsum("nts,msn->mtn", plan.forward.astype(complex), b)


def equalise(plan, y, user):
    """A user's soft symbols (symbols, streams) from y (symbols, N_R, N)."""
    slot, n = np.nonzero(user == plan.owner.T)
    z = np.einsum("ir,mri->mi", plan.receive[n, slot].astype(complex), y[:, :, n])
    return np.where(plan.feedback[n, slot].any(axis=1), fold(z, plan.qam[n, slot]), z)


def labels(soft, size):
    """Gray labels of the nearest points."""
    side = np.sqrt(size).astype(int)
    i, q = (
        np.clip(np.floor((part + side) / 2), 0, side - 1).astype(int)
        for part in (soft.real, soft.imag)
    )
    return (i ^ i >> 1) * side + (q ^ q >> 1)


def achieved_mse(plan, H, symbols=40):
    """Each user's MSE: the complex64 precoder's measured interference, plus the filtered noise."""
    d = random_symbols(np.random.default_rng(0), plan, symbols)
    x = plan.precode(d)
    result = []
    for user in range(H.shape[1]):
        mine = user == plan.owner.T
        y = np.einsum("nrt,mtn->mrn", np.nan_to_num(H[:, user]), x).astype(np.complex64)
        error = fold(plan.detect(y, user)[0] - d[:, mine], plan.qam.T[mine])
        gain = (abs(plan.receive[plan.owner == user].astype(complex)) ** 2).sum(axis=1)
        result.append((abs(error) ** 2).mean() + plan.noise_power[user] * gain.mean())
    return np.array(result)


def least_total_price(prices, quotas):
    """SciPy's optimum, and each subcarrier's user."""
    columns = np.repeat(np.arange(len(quotas)), quotas)
    rows, chosen = linear_sum_assignment(prices[:, columns])
    owner = np.full(len(prices), -1)
    owner[rows] = columns[chosen]
    return prices[rows, columns[chosen]].sum(), owner


def paper_power(H, mse=0.25, noise_power=1.0, qam=16, streams=None, subcarriers=None):
    """The power of Algorithm 1, one subcarrier and user at a time."""
    N, K, n_rx, n_tx = H.shape
    Q = max(1, min(n_tx // n_rx, K))
    L = streams or min(n_rx, n_tx)
    quotas = np.broadcast_to(N // -(-K // Q) if subcarriers is None else subcarriers, K)
    unit = np.broadcast_to(2 * (np.array(qam) - 1) / 3 * noise_power / np.array(mse), K)
    present = [np.zeros((1, n_tx)) for _ in range(N)]
    power = 0
    for users in np.array_split(np.argsort((abs(H) ** 2).sum(axis=(0, 2, 3))), Q):
        prices = np.empty((N, len(users)))
        for n in range(N):
            s = np.linalg.svd(H[n, users] @ null_space(present[n]), compute_uv=False)[:, :L]
            prices[n] = unit[users] / L * (1 / s).sum(axis=1) ** 2
        total, owner = least_total_price(prices, quotas[users])
        power += total
        for n in np.flatnonzero(owner >= 0):
            present[n] = np.vstack([present[n], H[n, users[owner[n]]]])
    return power
