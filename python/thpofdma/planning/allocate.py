"""Planning from end to end: check the request, run a scheme, add the feedback, check the result."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Mask
from ..errors import InfeasibleError, InputError
from .accuracy import Finished, finish
from .filters import Filters
from .layers import pack, require_slots
from .own_scheme import OwnScheme, SchemeLike, misses
from .plan import Plan, adopt
from .request import Request, Targets, bits_of, check_targets, count_layers, make_request, shares
from .resource_blocks import blocks_of
from .schemes import Scheme, find_scheme, thp_loaded
from .slips import explained, warn_of_misplaced_subcarriers
from .survey import Survey, as_channel, survey

_Result = TypeVar("_Result")

# On a small channel, checking the same plain numbers for every plan would take a fifth of its time.
_PLAIN = frozenset((int, float, type(None)))
_check_remembered: Callable[..., Targets] = lru_cache(maxsize=32)(check_targets)


def allocate(
    H: ArrayLike,
    scheme: SchemeLike = "thp-lin",
    mse: ArrayLike = 0.25,
    noise_power: ArrayLike = 1.0,
    qam: ArrayLike = 16,
    streams: int | None = None,
    subcarriers: ArrayLike | None = None,
    bits: ArrayLike | None = None,
    csi_error: ArrayLike = 0.0,
    resource_block: int = 1,
) -> Plan:
    """Shares out the subcarriers and designs the filters that give each user its MSE.

    Args:
        H: The channel, complex (N, K, N_R, N_T). Subcarriers that are all NaN, or 100 dB below
            the strongest, stay empty.
        scheme: One of `SCHEMES`, or your own function `(H, **targets) -> Plan`, itself or named
            as "package.module:function". It is given the arguments below as keywords.
        mse: The mean-square error of each stream, for QAM on the odd integers.
        noise_power: Noise per receive antenna and subcarrier, in the units of `H`.
        qam: The constellation size: 4, 16, 64, 256 or 1024.
        streams: L, a user's streams on each of its subcarriers. Default: min(N_R, N_T).
        subcarriers: n_k, the subcarriers of each user. Default: an even share.
        bits: For "thp-loaded", each user's bits in an OFDM symbol, an even number. Default: what
            `qam`, `streams` and `subcarriers` carry.
        csi_error: The power of the error in `H` over the user's mean |H|^2, linear. The MSE then
            holds on average over that error.
        resource_block: So many neighbouring subcarriers, counted from subcarrier 0, share their
            owners and QAM sizes. `subcarriers` is rounded up to whole blocks, of which a short one
            counts as one, and `bits` to two bits on each subcarrier of a block.

    All but `streams` and `resource_block` take one value, or one for each user.

    Raises:
        InputError: An argument is wrong, or (`InfeasibleError`) the targets cannot be met.
    """
    method = find_scheme(scheme)
    found = survey(H)
    given = (mse, noise_power, qam, streams, subcarriers, bits, csi_error, resource_block)
    check = _check_remembered if _PLAIN.issuperset(map(type, given)) else check_targets
    targets = check((len(found.usable), *found.channel.shape[1:]), *given)
    _require_loading(method, targets)
    try:
        if isinstance(method, Scheme):
            request = make_request(found, targets)
            done = design(method, request, lambda made: finish(request, made, method.feedback))
            plan = as_plan(method.name, request, done)
        else:
            plan = _allowing_for_error(method.plan(H, targets, *given), H, found, targets)
    except InfeasibleError as refusal:
        raise explained(refusal, found.channel, targets.csi_error) from None
    warn_of_misplaced_subcarriers(found.channel)
    return plan


def _allowing_for_error(plan: Plan, H: ArrayLike, found: Survey, targets: Targets) -> Plan:
    """Scales the plan of a user's own scheme, if that left the channel error to us."""
    variance = found.mean_gains * targets.csi_error
    if not (variance.any() and misses(plan, as_channel(H), variance).any()):
        return plan
    request = make_request(found, targets)
    filters = filters_of(plan, found.usable)
    return as_plan(plan.scheme, request, finish(request, filters, bool(plan.folded.any())))


def filters_of(plan: Plan, usable: Mask) -> Filters:
    parts: list[Any] = [plan.owner, plan.forward, plan.receive, plan.qam]
    return Filters(*(part[usable] for part in parts))


def design(method: Scheme, request: Request, use: Callable[[Filters], _Result]) -> _Result:
    """Runs a scheme, and gives its filters to `use`. If either refuses, the blocks' middle
    subcarriers may have hidden a fade, so it tries again with the prices of all."""
    try:
        return use(method.design(request))
    except InfeasibleError:
        if request.blocks.probes is None:
            raise
    unprobed = blocks_of(request.blocks.usable, request.blocks.size, probe=False)
    return use(method.design(request._replace(blocks=unprobed)))


def as_plan(scheme: str, request: Request, done: Finished) -> Plan:
    usable = request.blocks.usable
    owner, sizes, feedback, forward, receive = done[:5]
    if len(owner) < len(usable):
        owner = _with_guards(owner, usable, fill=-1)
        sizes, feedback, forward, receive = (_with_guards(each, usable) for each in done[1:5])
    return adopt(
        scheme,
        mse=request.mse,
        noise_power=request.noise_power,
        owner=owner,
        qam=sizes,
        feedback=feedback,
        forward=forward,
        receive=receive,
    )


def check_request(shape: tuple[int, ...], scheme: SchemeLike, **targets: Any) -> Targets:
    """Refuses what `allocate` could not serve on a sound channel of this shape, all of it usable.

    Returns the targets with one value for each user, and with n_k filled in and rounded up to
    whole resource blocks.
    """
    method = find_scheme(scheme)
    checked = check_targets(shape, **targets)
    _require_loading(method, checked)
    subcarriers = shares(shape, checked)
    size = checked.resource_block
    quotas, n_blocks = -(-subcarriers // size), -(-shape[0] // size)
    if isinstance(method, Scheme) and method.whole_users:
        pack(quotas, count_layers(shape), n_blocks, size)
    elif isinstance(method, Scheme) and method.loads_bits:
        thp_loaded.require_room(bits_of(checked, subcarriers), n_blocks, shape[3], size)
    elif isinstance(method, Scheme):
        require_slots(int(quotas.sum()) * checked.streams, n_blocks, shape[3], size)
    return replace(checked, subcarriers=subcarriers)


def _require_loading(method: Scheme | OwnScheme, targets: Targets) -> None:
    if targets.bits is not None and isinstance(method, Scheme) and not method.loads_bits:
        raise InputError(
            f"{method.name} cannot choose QAM sizes to carry `bits`; use scheme 'thp-loaded', "
            "or set the rate with `qam`, `streams` and `subcarriers`"
        )


def _with_guards(values: NDArray[Any], usable: Mask, fill: int = 0) -> NDArray[Any]:
    full = np.full((len(usable), *values.shape[1:]), fill, dtype=values.dtype)
    full[usable] = values
    return full
