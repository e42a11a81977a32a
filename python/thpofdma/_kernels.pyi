from collections.abc import Sequence
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

def simd_path() -> str: ...
def simd_paths() -> list[str]: ...
def use_simd_path(name: str) -> None: ...
def projected_svd(
    channel: ArrayLike, taken: Sequence[ArrayLike], owner: ArrayLike, modes: int, /
) -> tuple[NDArray[np.complex128], NDArray[np.float64], NDArray[np.complex128]]: ...
def projected_gains(
    channel: ArrayLike,
    taken: Sequence[ArrayLike],
    users: ArrayLike,
    modes: int,
    probes: ArrayLike | None,
    /,
) -> NDArray[np.float64]: ...
def split_interference(
    channel: ArrayLike,
    owner: ArrayLike,
    qam: ArrayLike,
    forward: ArrayLike,
    receive: ArrayLike,
    cancel: bool,
    rescale: bool,
    gains: ArrayLike,
    noise_power: ArrayLike,
    mse: ArrayLike,
    error_variance: ArrayLike,
    rounding: float,
    /,
) -> tuple[
    NDArray[np.int32],
    NDArray[np.complex64],
    NDArray[np.complex64],
    NDArray[np.complex64],
    ErrorBudget,
]: ...
def survey(
    channel: ArrayLike, /
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64], float]: ...
def assign_layer(
    prices: ArrayLike,
    users: ArrayLike,
    quotas: ArrayLike,
    steering: Band | None,
    loads: ArrayLike | None,
    /,
) -> tuple[NDArray[np.int32], bool]: ...
def planned_power(qam: ArrayLike, forward: ArrayLike, /) -> float: ...
def link_prices(gains: ArrayLike, unit_prices: ArrayLike, /) -> NDArray[np.float64]: ...
def transceivers(
    layers: Sequence[tuple[ArrayLike, ArrayLike, ArrayLike]],
    owner: ArrayLike,
    qam: ArrayLike,
    noise_over_mse: ArrayLike,
    /,
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]: ...
def slot_prices(
    gains: ArrayLike, unit_costs: ArrayLike, levels: ArrayLike, folded: bool, /
) -> NDArray[np.float64]: ...
def load_bits(
    gains: ArrayLike,
    owner: ArrayLike,
    bits: ArrayLike,
    noise_power: ArrayLike,
    mse: ArrayLike,
    error_variance: ArrayLike,
    /,
) -> tuple[float, float, NDArray[np.int32], NDArray[np.float64]]: ...
def share_places(alone: list[list[float]], losses: list[float], /) -> list[int]: ...
def slot_variance(size: ArrayLike, folded: ArrayLike, /) -> NDArray[np.float64]: ...
def layer_losses(
    slots: CostedSlots,
    streams: int,
    cancels: bool,
    n_layers: int,
    alone: ArrayLike,
    load_per_cost: ArrayLike,
    /,
) -> tuple[list[int], list[float], float]: ...
def share_slots(
    costs: ArrayLike,
    block_width: float,
    streams: int,
    whole_users: bool,
    cancels: bool,
    factors: ArrayLike,
    menu: RateMenu,
    demands: tuple[object, ...],
    level: float,
    power: float,
    /,
) -> tuple[
    float,
    float,
    float,
    int,
    NDArray[np.int32],
    NDArray[np.int64],
    NDArray[np.int64],
    NDArray[np.float64],
    NDArray[np.float64],
]: ...
def assign(prices: ArrayLike, quotas: ArrayLike) -> NDArray[np.int32]: ...
def folded_squares(received: ArrayLike, sent: ArrayLike, qam: ArrayLike) -> NDArray[np.float32]: ...
def constellation(size: int) -> NDArray[np.complex64]: ...

class Band:
    def __init__(self, n_subcarriers: int, /) -> None: ...

class RateMenu:
    def __init__(
        self, thresholds: ArrayLike, shortest_block: float, longest_block: float, /
    ) -> None: ...
    def snr(self, bits: float, folded: bool, /) -> float: ...

class CostedSlots:
    n_subcarriers: int
    complete: bool
    def __init__(
        self,
        channel: ArrayLike,
        owner: ArrayLike,
        forward: ArrayLike,
        receive: ArrayLike,
        cancel: bool,
        unit_cost: ArrayLike,
        /,
    ) -> None: ...
    def fit(
        self, menu: RateMenu, demands: tuple[object, ...], /
    ) -> (
        tuple[NDArray[np.int32], NDArray[np.uint32], NDArray[np.float64], NDArray[np.float64], bool]
        | None
    ): ...

class QuotaModel:
    def __init__(
        self,
        gains: ArrayLike,
        n_tx: int,
        bits: ArrayLike,
        mse: ArrayLike,
        noise_power: ArrayLike,
        /,
    ) -> None: ...
    def propose(
        self, noise: ArrayLike, /
    ) -> tuple[NDArray[np.int32], NDArray[np.int64], NDArray[np.float64]]: ...
    def learn(self, owner: ArrayLike, gains: ArrayLike, powers: ArrayLike, /) -> None: ...

class ErrorBudget:
    worst_excess: float
    worst_user: int
    least_gain: float
    most_gain: float
    planned_power: float
    emitted_power: float
    user_powers: NDArray[np.float64]
    worst_load: float
    heaviest_user: int

class Plan:
    def __init__(
        self,
        n_users: int,
        owner: ArrayLike,
        qam: ArrayLike,
        feedback: ArrayLike,
        forward: ArrayLike,
        receive: ArrayLike,
    ) -> None: ...

class Precoder:
    def __init__(self, plan: Plan) -> None: ...
    def run(self, data: ArrayLike) -> NDArray[np.complex64]: ...

class Detector:
    @overload
    def __init__(self, plan: Plan, user: int, /) -> None: ...
    @overload
    def __init__(
        self, n_subcarriers: int, n_rx: int, streams: Sequence[tuple[int, int, bool]], /
    ) -> None: ...
    def set_filter(self, stream: int, row: ArrayLike, /) -> None: ...
    def run(self, received: ArrayLike) -> tuple[NDArray[np.complex64], NDArray[np.int32]]: ...
