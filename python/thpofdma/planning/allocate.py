"""Planning from end to end: check the request, run a scheme, add the feedback, check the result."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Mask
from .accuracy import checked_feedback
from .plan import Plan
from .request import check_targets, make_request
from .schemes import find_scheme
from .survey import survey


def allocate(
    H: ArrayLike,
    scheme: str = "thp-lin",
    mse: ArrayLike = 0.25,
    noise_power: ArrayLike = 1.0,
    qam: ArrayLike = 16,
    streams: int | None = None,
    subcarriers: ArrayLike | None = None,
) -> Plan:
    """Shares out the subcarriers and designs the filters that give each user its MSE.

    Args:
        H: The channel, complex (N, K, N_R, N_T). Subcarriers that are all NaN, or 100 dB below
            the strongest, stay empty.
        scheme: One of `SCHEMES`.
        mse: The mean-square error of each stream, for QAM on the odd integers.
        noise_power: Noise per receive antenna and subcarrier, in the units of `H`.
        qam: The constellation size: 4, 16, 64, 256 or 1024.
        streams: L, a user's streams on each of its subcarriers. Default: min(N_R, N_T).
        subcarriers: n_k, the subcarriers of each user. Default: an even share.

    `mse`, `noise_power`, `qam` and `subcarriers` take one value, or one for each user.

    Raises:
        InputError: An argument is wrong, or (`InfeasibleError`) the targets cannot be met.
    """
    method = find_scheme(scheme)
    found = survey(H)
    targets = check_targets(found.channel.shape, mse, noise_power, qam, streams, subcarriers)
    request = make_request(found, targets)

    filters = method.design(request)
    sizes = request.qam[filters.owner] * (filters.owner >= 0)
    feedback = checked_feedback(request, filters, sizes, cancel=method.FEEDBACK)

    return Plan(
        scheme=scheme,
        mse=request.mse,
        noise_power=request.noise_power,
        owner=_with_guards(filters.owner, found.usable, fill=-1),
        qam=_with_guards(sizes, found.usable),
        feedback=_with_guards(feedback, found.usable),
        forward=_with_guards(filters.forward, found.usable),
        receive=_with_guards(filters.receive, found.usable),
    )


def _with_guards(values: NDArray[Any], usable: Mask, fill: int = 0) -> NDArray[Any]:
    if len(values) == len(usable):
        return values
    full = np.full((len(usable), *values.shape[1:]), fill, dtype=values.dtype)
    full[usable] = values
    return full
