from typing import Any, overload

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

from ._kernels import Plan
from ._traffic import ByteQueue, Outbox

class Format:
    carriers: list[int]
    preamble_symbols: int
    sounding_symbols: int
    header_symbols: int
    header_repeats: int
    pilot_symbols: int
    probe_symbols: int
    closing_symbols: int
    lead_symbols: int
    frame_symbols: int
    resource_block: int
    overhead: float
    audible_snr: float
    closes_loop: bool
    acknowledges: bool
    has_code_rates: bool
    one_qam_a_user: bool
    def __init__(
        self,
        n_subcarriers: int,
        n_users: int,
        n_rx: int,
        n_tx: int,
        fft_len: int,
        cp_len: int,
        data_symbols: int,
        coded: bool,
        version: int,
        resource_block: int,
        /,
    ) -> None: ...

class ChannelPredictor:
    def __init__(self, frame: Format, /) -> None: ...
    def add(self, user: int, frame: int, channel: ArrayLike, afresh: bool, /) -> None: ...
    def predict(
        self, users: list[int], frame: int, noise_powers: list[float], most_gain: float, /
    ) -> tuple[
        NDArray[np.complex128], NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]
    ]: ...

def costs_of(
    plan: Plan, error_variances: list[float], /
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...

class Order:
    @overload
    def __init__(self, frame: Format, scheme: str, /) -> None: ...
    @overload
    def __init__(
        self,
        frame: Format,
        plan: object,
        channel: ArrayLike,
        users: list[int],
        code_rates: list[int],
        pilot_power: float,
        /,
    ) -> None: ...
    def at_levels(self, head_dbfs: float, tracking: float, /) -> Order: ...

class frame_source(gr.sync_block):
    def __init__(
        self, frame: Format, outbox: Outbox, max_age: int, real_time: bool, first_frame: int, /
    ) -> None: ...
    def take(self) -> tuple[int, list[int], list[tuple[Any, ...]]]: ...
    def set_plan(self, plan: Order | None, last_frame: int, /) -> int: ...
    def ask_for_plan(self) -> None: ...
    def count(self) -> dict[str, Any]: ...

class frame_sync(gr.basic_block):
    def __init__(self, frame: Format, /) -> None: ...

class frame_receiver(gr.sync_block):
    def __init__(
        self, frame: Format, user: int, report_interval: int, stream: ByteQueue | None, /
    ) -> None: ...
    def statistics(self) -> Any: ...
    def give_up(self) -> list[list[int]]: ...
