"""Plans with arbitrary coefficients, to test what runs a plan apart from what makes one."""

import numpy as np
from gnuradio import thpofdma

from support.reference import gaussian


def random_plan(rng, n_subcarriers, slots, n_tx, n_rx=2, n_users=3):
    """Mixed QAM sizes, some slots unused and some without feedback."""
    owner = rng.integers(-1, n_users, (n_subcarriers, slots))
    used = owner >= 0
    has_feedback = used & (rng.random(owner.shape) < 0.8)
    feedback = np.tril(gaussian(rng, n_subcarriers, slots, slots), -1) / np.sqrt(slots)
    return thpofdma.Plan(
        scheme="random",
        mse=np.ones(n_users),
        noise_power=np.ones(n_users),
        owner=owner,
        qam=4 ** rng.integers(1, 6, owner.shape) * used,
        feedback=feedback * has_feedback[:, :, None] * used[:, None, :],
        forward=gaussian(rng, n_subcarriers, n_tx, slots) * used[:, None, :],
        receive=gaussian(rng, n_subcarriers, slots, n_rx) * used[:, :, None],
    )


def pass_through_plan(qam, n_subcarriers=1):
    """One user, two slots, unit filters; only slot 1 has feedback."""
    return thpofdma.Plan(
        scheme="pass-through",
        mse=[1],
        noise_power=[1],
        owner=np.zeros((n_subcarriers, 2)),
        qam=np.full((n_subcarriers, 2), qam),
        feedback=[[[0, 0], [1, 0]]] * n_subcarriers,
        forward=[np.eye(2)] * n_subcarriers,
        receive=[np.eye(2)] * n_subcarriers,
    )
