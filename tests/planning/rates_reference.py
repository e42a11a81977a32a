"""What the rate chooser is held to: a search over all users alike, and a check of any answer."""

from contextlib import suppress

import numpy as np
from gnuradio import thpofdma
from gnuradio.thpofdma.planning import coding

# (QAM size, code rate): the MSE at which a separate model of the code loses 1% of its blocks,
# folded and not.
THRESHOLDS = {
    (4, 1 / 2): (0.76, 1.45),
    (4, 3 / 4): (0.50, 0.72),
    (16, 1 / 2): (1.45, 2.05),
    (16, 2 / 3): (0.91, 1.17),
    (16, 3 / 4): (0.72, 0.88),
    (16, 5 / 6): (0.55, 0.66),
    (64, 2 / 3): (1.35, 1.55),
    (64, 3 / 4): (1.0, 1.1),
    (64, 5 / 6): (0.70, 0.74),
    (256, 3 / 4): (1.27, 1.27),
    (256, 5 / 6): (0.86, 0.86),
}
MARGIN = 10**0.06


def slot_powers(plan):
    variance = 2 / 3 * np.maximum(plan.qam - 1 + plan.feedback.any(axis=2), 0)
    return variance * (abs(plan.forward.astype(complex)) ** 2).sum(axis=1)


def all_alike(H, scheme, resource_block=1, **targets):
    """Payload bits of a user, and emitted power, for every mode and share that can be planned.
    A user that is never folded gets its higher MSE."""
    found = []
    if scheme == "thp-loaded":  # the table does not hold for the sizes that it would mix
        scheme = "thp-eigen"
    n_subcarriers, n_users, n_rx, n_tx = H.shape
    for streams in range(1, n_rx + 1):
        most = min(n_subcarriers, n_subcarriers * n_tx // (n_users * streams))
        for subcarriers in range(resource_block, most + 1, resource_block):
            share = {"streams": streams, "subcarriers": subcarriers, **targets}
            for (qam, rate), (folded, plain) in THRESHOLDS.items():
                with suppress(thpofdma.InfeasibleError):
                    share |= {"qam": qam, "resource_block": resource_block}
                    plan = thpofdma.allocate(H, scheme, folded / MARGIN, **share)
                    folds = np.isin(range(n_users), plan.owner[plan.folded])
                    plan = thpofdma.allocate(
                        H, scheme, np.where(folds, folded, plain) / MARGIN, **share
                    )
                    found.append((plan.bits.min() * rate, slot_powers(plan).sum()))
    return np.array(found).T


def check(rates, H, power_limit=np.inf, noise_power=1, csi_error=0, margin=1, symbols=256, **_):
    """In float64 from the plan's arrays: its power, its errors, and what its slots can carry."""
    plan, n_users = rates.plan, H.shape[1]
    used = plan.owner >= 0
    powers = slot_powers(plan)
    assert powers.sum() <= power_limit
    mine = np.bincount(plan.owner[used], powers[used], n_users)
    np.testing.assert_allclose(rates.power, mine, rtol=1e-4)

    heard = np.nan_to_num(H[np.arange(len(H))[:, None], plan.owner])
    reached = np.einsum("nsr,nsrt,ntj->nsj", plan.receive.astype(complex), heard, plan.forward)
    variance = 2 / 3 * np.maximum(plan.qam - 1 + plan.folded, 0)
    left = abs(reached - plan.feedback - np.eye(used.shape[1])) ** 2
    error = csi_error * np.nanmean(abs(H.astype(complex)) ** 2, axis=(0, 2, 3))
    noise = (noise_power + error * powers.sum(axis=1, keepdims=True))[
        np.arange(len(H))[:, None], plan.owner
    ]
    mse = (
        np.einsum("nsj,nj->ns", left, variance)
        + (abs(plan.receive.astype(complex)) ** 2).sum(axis=2) * noise
    )
    for user, rate in enumerate(np.rint(120 * rates.code_rate).astype(int)):
        slots = plan.owner == user
        assert slots.any() == (rate > 0)
        if not rate:
            assert rates.payload_bits[user] == 0
            continue
        assert mse[slots].mean() <= 1.03 * rates.mse[user]
        sizes = plan.qam[slots]
        bits = np.log2(sizes)
        coded = int(bits.sum()) * symbols
        assert rates.payload_bits[user] == coding.payload_bits(coded, rate) / symbols > 0
        worst = rates.mse[user] * np.broadcast_to(margin, n_users)[user]
        has = coding.information(sizes, plan.folded[slots], worst)
        assert (
            np.average(has - coding.needed_information(rate, coded, sizes), weights=bits) > -0.004
        )
