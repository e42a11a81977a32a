"""What a base station and its terminals agree on beforehand."""

import dataclasses
import reprlib
from functools import cached_property
from numbers import Integral

from .. import _link
from ..errors import InputError
from ..limits import check_shape

UNUSED_CARRIERS = 5  # by data: four for tracking, and DC


@dataclasses.dataclass(frozen=True)
class LinkSettings:
    """The static settings of a link. Both ends need the same.

    Args:
        n_subcarriers: N, the subcarriers that carry data.
        n_users: K. Terminals are numbered from 0 to K - 1, and any may be absent.
        n_rx: Antennas of each terminal.
        n_tx: Antennas of the base station.
        fft_len: 0 takes the smallest power of two that leaves a third of the band as guard.
        cp_len: In samples. 0 takes N / 4 + 8.
        data_symbols: In a frame, a multiple of 8. Fewer follow a moving channel better.
        coded: Whether packets get the convolutional code of rate 1/2. The header always does.
            Version 3 is always coded.
        version: Of the frame and the report. 2 closes the loop: the base station predicts the
            channel and adapts the rates. 3 adds LDPC codes of any rate, short headers and reports,
            and acknowledgements; prefer it.
        resource_block: In version 3, so many neighbouring subcarriers share their owners and QAM
            sizes. 0 takes the fewest that keep the header short. Earlier versions have 1.
    """

    n_subcarriers: int = 32
    n_users: int = 2
    n_rx: int = 2
    n_tx: int = 4
    fft_len: int = 0
    cp_len: int = 0
    data_symbols: int = 256
    coded: bool = True
    version: int = 1
    resource_block: int = 0

    def __post_init__(self) -> None:
        for name, value in dataclasses.asdict(self).items():
            kind = bool if name == "coded" else int
            object.__setattr__(self, name, kind(whole_number(name, value)))
        check_shape(self.shape)
        if self.fft_len == 0:
            least = 3 * (self.n_subcarriers + UNUSED_CARRIERS) // 2
            object.__setattr__(self, "fft_len", 1 << (least - 1).bit_length())
        if self.cp_len == 0:
            object.__setattr__(self, "cp_len", min(self.n_subcarriers // 4 + 8, self.fft_len // 2))
        object.__setattr__(self, "resource_block", layout(self).resource_block)  # checks the rest

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(N, K, N_R, N_T)"""
        return self.n_subcarriers, self.n_users, self.n_rx, self.n_tx

    @cached_property
    def frame_len(self) -> int:
        """Samples in a frame."""
        return layout(self).frame_symbols * (self.fft_len + self.cp_len)

    @property
    def overhead(self) -> float:
        """The share of a frame's OFDM symbols that carry no data."""
        return layout(self).overhead


def layout(settings: LinkSettings) -> _link.Format:
    """Where everything lies in a frame."""
    if not isinstance(settings, LinkSettings):
        raise InputError(f"settings is {reprlib.repr(settings)}; give a thpofdma.LinkSettings")
    return _link.Format(*dataclasses.astuple(settings))


def whole_number(name: str, value: object) -> int:
    """`value` as something that C++ can take and then hold to its own range."""
    if not isinstance(value, Integral) or not 0 <= int(value) < 2**31:
        raise InputError(f"{name} is {reprlib.repr(value)}; give a whole number, 0 to 2^31 - 1")
    return int(value)
