"""The sizes that all the blocks of one downlink share."""

from dataclasses import dataclass, field

from ..channels import Scenario
from ..errors import InputError
from ..limits import check_shape


@dataclass(frozen=True)
class Dimensions:
    """The value of Companion's dimensions block. `Dimensions(*H.shape, cp_len)` fits a channel."""

    n_subcarriers: int
    n_users: int
    n_rx: int
    n_tx: int
    cp_len: int
    scenario: Scenario | None = field(default=None, compare=False, repr=False)  # of a preset

    def __post_init__(self) -> None:
        check_shape(self.shape)
        if self.cp_len not in range(self.n_subcarriers + 1):
            raise InputError(f"cp_len is {self.cp_len}; give 0 to {self.n_subcarriers} samples")

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The channel's shape (N, K, N_R, N_T)."""
        return self.n_subcarriers, self.n_users, self.n_rx, self.n_tx
