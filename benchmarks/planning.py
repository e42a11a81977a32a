"""`allocate` against NumPy and SciPy, and its assignment step against OR-Tools."""

import importlib.util
import math
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from gnuradio import thpofdma
from gnuradio.thpofdma import _kernels
from scipy.optimize import linear_sum_assignment

from .timing import Comparison, compare, race
from .workloads import Array, wideband

CASES = (("S3", thpofdma.SCENARIOS["S3"], 4.0), ("N = 1200, K = 32, 8x2", wideband(1200, 32), 50.0))


def comparisons() -> Iterator[Comparison]:
    for name, scenario, target in CASES:
        H = scenario.draw(0)
        peers = [partial(_numpy_allocate, H.astype(kind)) for kind in (np.complex128, np.complex64)]
        for peer in peers:
            _require_close(thpofdma.allocate(H).power, 10 * np.linalg.norm(peer()[0]) ** 2, 1e-3)
        ours = partial(thpofdma.allocate, H)
        rounds = 3 if len(H) > 1000 else 45
        yield compare(
            f"allocate, {name}", ours, "NumPy SVD, SciPy assignment", peers, target, rounds
        )

    if importlib.util.find_spec("ortools") is None:
        print("OR-Tools is not installed: its rows are left out", file=sys.stderr)
        return
    for n_subcarriers, n_users in ((1200, 8), (3264, 16)):
        yield _compare_assignment(n_subcarriers, n_users)


def schemes() -> list[dict[str, object]]:
    """Planning time of `thp-eigen` beside `thp-lin`."""
    rows: list[dict[str, object]] = []
    for name, scenario, _ in CASES:
        H = scenario.draw(0)
        lin, eigen = race(
            [partial(thpofdma.allocate, H, each) for each in ("thp-lin", "thp-eigen")]
        )
        rows.append(
            {
                "channel": name,
                "thp-lin ms": 1e3 * lin,
                "thp-eigen ms": 1e3 * eigen,
                "ratio": eigen / lin,
            }
        )
    return rows


def _numpy_allocate(H: Array, mse: float = 0.25) -> tuple[Array, Array, Array]:
    """Algorithm 1 for full layers, batched over subcarriers and users, with no checks."""
    n_subcarriers, _, n_rx, n_tx = H.shape
    everywhere = np.arange(n_subcarriers)
    dft = np.fft.fft(np.eye(n_rx), norm="ortho").astype(H.dtype)
    free = None  # each subcarrier's null space, which shrinks with every layer
    forward, receive, combined = [], [], []
    for users in np.split(np.argsort((abs(H) ** 2).sum(axis=(0, 2, 3))), n_tx // n_rx):
        projected = H[:, users] if free is None else H[:, users] @ free[:, None]
        prices = (1 / np.linalg.svd(projected, compute_uv=False)).sum(axis=2) ** 2
        quota = n_subcarriers // len(users)
        chosen = linear_sum_assignment(prices.repeat(quota, axis=1))[1] // quota
        u, s, vh = np.linalg.svd(projected[everywhere, chosen])
        v = vh.conj().swapaxes(1, 2)
        v = v if free is None else free @ v
        amplitude = np.sqrt((1 / s).sum(axis=1, keepdims=True) / (mse * n_rx * s))
        forward.append(v[..., :n_rx] * amplitude[:, None] @ dft.conj().T)
        receive.append(dft @ (u.conj().swapaxes(1, 2) / (s * amplitude)[..., None]))
        combined.append(receive[-1] @ H[everywhere, users[chosen]])
        free = v[..., n_rx:]
    F = np.concatenate(forward, axis=2)
    return F, np.hstack(receive), np.tril(np.hstack(combined) @ F, -1)


def _compare_assignment(n_subcarriers: int, n_users: int) -> Comparison:
    """On a first layer's prices, rounded for both to the whole numbers that OR-Tools needs."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    gains = np.linalg.svd(wideband(n_subcarriers, n_users).draw(0), compute_uv=False)
    exact = (1 / gains).sum(axis=2) ** 2
    prices = np.rint(exact / exact.mean() * 1e6)
    quotas = np.full(n_users, n_subcarriers // n_users)
    tails, heads = np.indices(prices.shape, dtype=np.int32).reshape(2, -1)
    arcs = (tails, heads + n_subcarriers, np.ones(prices.size, int), prices.astype(int).ravel())
    supplies = np.concatenate((np.ones(n_subcarriers, int), -quotas))
    nodes = np.arange(len(supplies), dtype=np.int32)

    def peer() -> int:
        flow = SimpleMinCostFlow()
        flow.add_arcs_with_capacity_and_unit_cost(*arcs)
        flow.set_nodes_supplies(nodes, supplies)
        flow.solve()
        return int(flow.optimal_cost())

    ours = partial(_kernels.assign, prices, quotas)
    _require_close(prices[np.arange(n_subcarriers), ours()].sum(), peer(), 0)
    return compare(f"assignment, {n_subcarriers} x {n_users}", ours, "OR-Tools", [peer], 1.5)


def _require_close(ours: float, peers: object, tolerance: float) -> None:
    if not math.isclose(ours, float(np.asarray(peers)), rel_tol=tolerance):
        raise AssertionError(f"our result {ours} is not the peer's {peers}")
