"""Between a channel's impulse response and its frequency response. Subcarrier n is FFT bin n."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complex
from ..errors import InputError
from ..limits import check_shape


def frequency_response(taps: ArrayLike, n_subcarriers: int) -> Complex:
    """H (N, K, N_R, N_T) of impulse responses (K, N_R, N_T, taps)."""
    values = np.asarray(taps, dtype=np.complex128)
    if values.ndim != 4 or not 1 <= values.shape[3] <= n_subcarriers:
        raise InputError(
            f"taps need the axes (user, rx antenna, tx antenna, delay) with 1 to {n_subcarriers} "
            f"delays, but have shape {values.shape}"
        )
    check_shape((n_subcarriers, *values.shape[:3]))
    return np.ascontiguousarray(np.moveaxis(np.fft.fft(values, n_subcarriers), 3, 0))


def impulse_response(H: ArrayLike) -> Complex:
    """The N taps (K, N_R, N_T, N) whose frequency response is exactly H, with NaN taken as 0.

    They need a cyclic prefix of N - 1 samples.
    """
    values = np.asarray(H, dtype=np.complex128)
    check_shape(values.shape)
    return np.fft.ifft(np.moveaxis(np.where(np.isnan(values), 0, values), 0, 3))
