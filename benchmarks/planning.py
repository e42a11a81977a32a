"""`allocate` against Algorithm 1 in NumPy, with SciPy's or OR-Tools' assignment."""

import importlib.util
import math
import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from gnuradio import thpofdma
from gnuradio.thpofdma import _kernels
from scipy.optimize import linear_sum_assignment

from .timing import Comparison, compare, race
from .workloads import Array, wideband

WIDE = "N = 1200, K = 32, 8x2"
CASES = {"S3": thpofdma.SCENARIOS["S3"], WIDE: wideband(1200, 32)}

Solver = Callable[[Array, int], Array]  # prices (N, users) and a quota, to each subcarrier's user


def comparisons() -> Iterator[Comparison]:
    yield from _compare_allocate("S3", "SciPy", _scipy_assign, (9.0, 3.0), rounds=45)
    plan = partial(thpofdma.allocate, CASES[WIDE].draw(0))
    in_blocks = partial(plan, resource_block=12)
    yield compare(f"allocate, {WIDE}, blocks of 12", in_blocks, "blocks of 1", [plan], 1.8, 11)
    if importlib.util.find_spec("ortools") is None:
        print("OR-Tools is not installed: its rows are left out", file=sys.stderr)
        return
    yield from _compare_allocate(WIDE, "OR-Tools", _ortools_assign, (18.0, 3.0), rounds=7)
    for n_subcarriers, n_users in ((1200, 8), (3264, 16)):
        yield _compare_assignment(n_subcarriers, n_users)


def schemes() -> list[dict[str, object]]:
    """Planning times of the THP schemes. `thp-loaded` may take 8 times that of `thp-eigen`."""
    rows: list[dict[str, object]] = []
    for name, scenario in {"S2": thpofdma.SCENARIOS["S2"], **CASES}.items():
        plan = partial(thpofdma.allocate, scenario.draw(0))
        jobs = [partial(plan, scheme) for scheme in ("thp-lin", "thp-eigen", "thp-loaded")]
        lin, eigen, loaded, robust = race([*jobs, partial(jobs[1], csi_error=1e-3)], rounds=11)
        rows.append(
            {
                "channel": name,
                "thp-lin ms": 1e3 * lin,
                "thp-eigen ms": 1e3 * eigen,
                "ratio": eigen / lin,
                "with csi_error ms": 1e3 * robust,
                "thp-loaded ms": 1e3 * loaded,
                "over thp-eigen": loaded / eigen,
                "met": loaded <= 8 * eigen,
            }
        )
    return rows


def _compare_allocate(
    name: str, library: str, solver: Solver, targets: tuple[float, float], rounds: int
) -> Iterator[Comparison]:
    """Against the plain SVD, and the fastest NumPy that we could write, in either precision."""
    H = CASES[name].draw(0)
    ours = partial(thpofdma.allocate, H)
    ways = {"SVD": _svd_values, "Gram matrices": _gram_values}
    for (way, values), target in zip(ways.items(), targets, strict=True):
        kinds = np.complex128, np.complex64
        peers = [partial(_numpy_allocate, H.astype(kind), solver, values) for kind in kinds]
        for peer in peers:
            _require_close(ours().power, 10 * np.linalg.norm(peer()[0]) ** 2, 1e-3)
        peer_name = f"NumPy {way}, {library} assignment"
        yield compare(f"allocate, {name}", ours, peer_name, peers, target, rounds)


def _numpy_allocate(
    H: Array,
    solver: Solver,
    values: Callable[[Array], Array],
    mse: float = 0.25,
) -> tuple[Array, Array, Array]:
    """Algorithm 1 for full layers, batched over subcarriers and users, with no checks."""
    n_subcarriers, _, n_rx, n_tx = H.shape
    everywhere = np.arange(n_subcarriers)
    dft = np.fft.fft(np.eye(n_rx), norm="ortho").astype(H.dtype)
    free = None  # each subcarrier's null space, which shrinks with every layer
    forward, receive, combined = [], [], []
    parts = H.view(H.real.dtype).reshape(*H.shape[:2], -1)
    for users in np.split(np.argsort(np.einsum("nki,nki->k", parts, parts)), n_tx // n_rx):
        projected = H[:, users]
        if free is not None:  # one product for all of a subcarrier's users
            rows = projected.reshape(n_subcarriers, -1, n_tx) @ free
            projected = rows.reshape(n_subcarriers, len(users), n_rx, -1)
        chosen = solver((1 / values(projected)).sum(axis=2) ** 2, n_subcarriers // len(users))
        u, s, vh = np.linalg.svd(projected[everywhere, chosen])
        v = _adjoint(vh) if free is None else free @ _adjoint(vh)
        amplitude = np.sqrt((1 / s).sum(axis=1, keepdims=True) / (mse * n_rx * s))
        forward.append(v[..., :n_rx] * amplitude[:, None] @ dft.conj().T)
        receive.append(dft @ (_adjoint(u) / (s * amplitude)[..., None]))
        combined.append(receive[-1] @ H[everywhere, users[chosen]])
        free = v[..., n_rx:]
    F = np.concatenate(forward, axis=2)
    return F, np.hstack(receive), np.tril(np.hstack(combined) @ F, -1)


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def _svd_values(matrices: Array) -> Array:
    return np.linalg.svd(matrices, compute_uv=False)


def _gram_values(matrices: Array) -> Array:
    """By eigenvalues, and for two rows by their closed form."""
    if matrices.shape[-2] != 2:
        return np.asarray(np.linalg.eigvalsh(matrices @ _adjoint(matrices)) ** 0.5)
    parts = np.ascontiguousarray(matrices).view(matrices.real.dtype)
    a, b = np.einsum("nkri,nkri->rnk", parts, parts).astype(float)
    overlap = abs(np.einsum("nki,nki->nk", matrices[..., 0, :], matrices[..., 1, :].conj())) ** 2
    larger = (a + b) / 2 + np.sqrt(((a - b) / 2) ** 2 + overlap)
    smaller = np.maximum(a * b - overlap, 1e-12 * a * b) / larger
    return np.asarray(np.stack((larger, smaller), axis=-1) ** 0.5)


def _scipy_assign(prices: Array, quota: int) -> Array:
    chosen: Array = linear_sum_assignment(prices.repeat(quota, axis=1))[1] // quota
    return chosen


def _ortools_assign(prices: Array, quota: int) -> Array:
    """A min-cost flow, which needs whole numbers."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    n_subcarriers, n_users = prices.shape
    costs = np.rint(np.minimum(prices * (1e5 / prices.min(axis=0).max()), 1e9)).astype(int)
    tails, heads = np.indices(prices.shape, dtype=np.int32).reshape(2, -1)
    flow = SimpleMinCostFlow()
    arcs = flow.add_arcs_with_capacity_and_unit_cost(
        tails, heads + n_subcarriers, np.ones(prices.size, int), costs.ravel()
    )
    supplies = np.concatenate((np.ones(n_subcarriers, int), np.full(n_users, -quota)))
    flow.set_nodes_supplies(np.arange(len(supplies), dtype=np.int32), supplies)
    flow.solve()
    chosen: Array = flow.flows(arcs).reshape(prices.shape).argmax(axis=1)
    return chosen


def _compare_assignment(n_subcarriers: int, n_users: int) -> Comparison:
    """On a first layer's prices."""
    prices = (1 / _svd_values(wideband(n_subcarriers, n_users).draw(0))).sum(axis=2) ** 2
    quota = n_subcarriers // n_users
    ours = partial(_kernels.assign, prices, np.full(n_users, quota))
    peer = partial(_ortools_assign, prices, quota)
    totals = (prices[np.arange(n_subcarriers), solve()].sum() for solve in (ours, peer))
    _require_close(next(totals), next(totals), 1e-5)
    return compare(f"assignment, {n_subcarriers} x {n_users}", ours, "OR-Tools", [peer], 1.5, 11)


def _require_close(ours: float, peers: object, tolerance: float) -> None:
    if not math.isclose(ours, float(np.asarray(peers)), rel_tol=tolerance):
        raise AssertionError(f"our result {ours} is not the peer's {peers}")
