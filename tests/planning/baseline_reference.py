"""The baselines from their definitions: float64, one subcarrier at a time, on SciPy alone.

Each `*_power` takes a subcarrier's users, earliest layer first, and gives the power they need.
"""

from collections import namedtuple

import numpy as np
from scipy import linalg, optimize

User = namedtuple("User", "channel streams mse noise_power variance")


def _null_space(users, n_tx):
    if not users:
        return np.eye(n_tx)
    return linalg.null_space(np.vstack([user.channel for user in users]))


def _proposition_1(channel, streams, mse):
    """Least-power columns for unit noise, up to the unitary matrix that equalises the MSEs."""
    _, gains, directions = linalg.svd(channel)
    gains = gains[:streams]
    return directions[:streams].conj().T * np.sqrt(np.sum(1 / gains) / (gains * mse * streams))


def _served_rows(users):
    """Each user's L antennas: those that pivoted QR puts first, given the rows before them."""
    rows = np.zeros((0, users[0].channel.shape[1]))
    for user in users:
        free = user.channel @ linalg.null_space(rows) if len(rows) else user.channel
        antennas = linalg.qr(free.T, pivoting=True)[2][: user.streams]
        rows = np.vstack([rows, user.channel[np.sort(antennas)]])
    snr = [user.variance * user.noise_power / user.mse for user in users]
    return rows, np.repeat(snr, [user.streams for user in users])


def thp_tx_power(users):
    rows, snr = _served_rows(users)
    return snr @ np.abs(np.diag(np.linalg.qr(rows.conj().T)[1])) ** -2


def zf_tx_power(users):
    rows, snr = _served_rows(users)
    return snr @ np.diag(linalg.inv(rows @ rows.conj().T)).real


def bd_power(users):
    power = 0
    for index, user in enumerate(users):
        free = _null_space(users[:index] + users[index + 1 :], user.channel.shape[1])
        columns = _proposition_1(user.channel @ free, user.streams, user.mse / user.noise_power)
        power += user.variance * linalg.norm(columns) ** 2
    return power


def lin_lin_power(users):
    n_rx, n_tx = users[0].channel.shape
    sent = np.zeros((n_tx, n_tx), complex)
    for index, user in reversed(list(enumerate(users))):
        free = _null_space(users[index + 1 :], n_tx)
        noise = user.noise_power * np.eye(n_rx) + user.channel @ sent @ user.channel.conj().T
        whitened = linalg.solve(linalg.cholesky(noise, lower=True), user.channel @ free)
        columns = free @ _proposition_1(whitened, user.streams, user.mse)
        sent += user.variance * columns @ columns.conj().T
    return np.trace(sent).real


POWER = {"thp-tx": thp_tx_power, "zf-tx": zf_tx_power, "bd": bd_power, "lin-lin": lin_lin_power}


def planned_power(
    channel, scheme, mse=0.25, noise_power=1.0, qam=16, streams=None, subcarriers=None
):
    """Layered assignment, pricing a user at what it adds to the subcarrier's power."""
    channel = channel.astype(complex)
    n_subcarriers, n_users, n_rx, n_tx = channel.shape
    n_layers = max(1, min(n_tx // n_rx, n_users))
    counts = n_subcarriers // -(-n_users // n_layers) if subcarriers is None else subcarriers
    mse, noise_power, qam, counts = (
        np.broadcast_to(value, n_users) for value in (mse, noise_power, qam, counts)
    )
    streams = streams or min(n_rx, n_tx)

    def user(n, k):
        return User(channel[n, k], streams, mse[k], noise_power[k], 2 * (qam[k] - 1) / 3)

    placed = [[] for _ in range(n_subcarriers)]
    spent = np.zeros(n_subcarriers)
    weakest_first = np.argsort(np.sum(np.abs(channel) ** 2, axis=(0, 2, 3)))
    for layer in np.array_split(weakest_first, n_layers):
        totals = np.array(
            [[POWER[scheme]([*placed[n], user(n, k)]) for k in layer] for n in range(n_subcarriers)]
        )
        seats = np.repeat(np.arange(len(layer)), counts[layer])
        rows, columns = optimize.linear_sum_assignment(totals[:, seats] - spent[:, None])
        for n, member in zip(rows, seats[columns], strict=True):
            placed[n].append(user(n, layer[member]))
            spent[n] = totals[n, member]
    return spent.sum()
