"""What the link's block definitions in grc/ call.

Programs that Companion has generated call these too, so their positional arguments are fixed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..blocks import Dimensions
from .settings import LinkSettings, layout


def settings(dims: Dimensions, fft_len: int, cp_len: int, *more: Any) -> LinkSettings:
    """Lengths of 0 are those of a preset that has its own. `more` are the further settings."""
    if dims.scenario is not None and fft_len == 0:
        fft_len, cp_len = dims.scenario.fft_len, cp_len or dims.scenario.cp_len
    return LinkSettings(*dims.shape, fft_len, cp_len, *more)


def targets(
    link: LinkSettings,
    scheme: str,
    mse: Sequence[float],
    qam: Sequence[int],
    streams: int,
    subcarriers: Sequence[int],
    bits: Sequence[int],
    code_rate: Sequence[float],
    csi_error: Sequence[float],
    packet_loss: float,
    backoff_db: float,
) -> dict[str, Any]:
    """For `base_station` and its `set_targets`.

    An empty list or a 0 leaves a target unset. So are those that the editor hides while the rates
    follow the queues.
    """
    rates = {
        "mse": _listed(mse),
        "qam": _listed(qam),
        "streams": streams or None,
        "subcarriers": _listed(subcarriers),
        "bits": _listed(bits),
    }
    if layout(link).has_code_rates and not _listed(code_rate):
        rates = dict.fromkeys(rates)
    return rates | {
        "scheme": scheme,
        "code_rate": _listed(code_rate),
        "csi_error": csi_error,
        "packet_loss": packet_loss or None,
        "backoff_db": backoff_db,
    }


def _listed(values: Any) -> list[Any] | None:
    """A variable reaches the program as it is, which may be one number."""
    return np.ravel(values).tolist() or None
