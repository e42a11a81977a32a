"""Finds room for streams with no regard to price, where layers in the users' order find none."""

import numpy as np

from ..arrays import Complex, Integer, Real
from .request import Request

_RANK_TOLERANCE = 1e-6


def place_anyhow(request: Request, ranks: Integer, order: Integer, counts: Integer) -> Integer:
    """Owners (blocks, N_T) that give each user as many of its `counts` slots as a maximum flow can.

    A block holds at most `ranks` (blocks, K) streams of a user, and in all at most its own rank.
    """
    from scipy import sparse  # slow to import, and few plans come here
    from scipy.sparse.csgraph import maximum_flow

    _, n_users, _, n_tx = request.channel.shape
    dimensions = request.blocks.least(_dimensions(request.channel, request.gains))
    # Nodes: the source, the users in order, the blocks, and the sink.
    steps = sparse.block_diag((counts[order][None], ranks[:, order].T, dimensions[:, None])).tocoo()
    size = n_users + len(dimensions) + 2
    graph = sparse.csr_matrix((steps.data, (steps.row, steps.col + 1)), (size, size), np.int32)
    streams = maximum_flow(graph, 0, size - 1).flow[1 : n_users + 1, n_users + 1 : -1].toarray()
    before = streams.cumsum(axis=0).T[:, None] <= np.arange(n_tx)[:, None]
    owner: Integer = np.append(order, -1)[before.sum(axis=2)]
    return owner


def _dimensions(channel: Complex, gains: Real) -> Integer:
    """The rank of all users together on each subcarrier, each counting alike."""
    level = channel / np.sqrt(np.where(gains > 0, gains, 1))[..., None, None]
    stacked = level.reshape(len(channel), -1, channel.shape[3])
    ranks: Integer = np.linalg.matrix_rank(stacked, _RANK_TOLERANCE)
    return ranks
