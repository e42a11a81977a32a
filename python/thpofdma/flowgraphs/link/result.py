"""What a simulated link measured. These are the keys of `link --json`; None is "not measured"."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Delay:
    """From when a packet was offered to the end of the frame that delivered it."""

    median_frames: float
    p99_frames: float
    median_ms: float
    p99_ms: float

    @classmethod
    def of(cls, frames: list[float], frame_s: float) -> "Delay | None":
        if not frames:
            return None
        median, tail = np.percentile(frames, [50, 99]).tolist()
        return cls(median, tail, 1e3 * frame_s * median, 1e3 * frame_s * tail)


@dataclass(frozen=True)
class UserResult:
    user: int
    streams: int  # in the last frame
    shed: bool
    mse_measured: float | None  # against the symbols sent; None if it never got any
    snr_db: float | None  # of the sounding
    cfo: float
    cfo_measured: float | None
    clock_ppm: float
    clock_ppm_measured: float | None
    packets_sent: int
    packets_ok: int
    packets_corrupt: int
    bit_rate: float  # payload delivered, in bit/s
    bad_headers: int  # in the measured frames
    limited_by: str | None  # why it was below its full rate in the last frame
    qam: int | None  # this and the next are of the last frame in which it had slots
    code_rate: float | None
    delay: Delay | None  # only under a load


@dataclass(frozen=True)
class LinkResult:
    users: list[UserResult]
    frames: int
    implementation_loss_db: float | None
    pilot_boost_db: float | None
    power_measured: float | None  # in the units of a plan for the true channel
    power_limit: float
    clipped: int
    frames_busy: int  # over which the rates and energies are measured
    goodput: float  # payload delivered, in bit/s per Hz of sample rate
    energy_per_bit_db: float | None  # all that was emitted, over the payload bits and the noise
    excess_gain_db: float
    bit_rate: float  # the goodput in bit/s
    report_bit_rate: float  # of all terminals, in bit/s
    power_emitted: float  # all energy in `fft_len` samples, which compares with a plan's power
    power_reference: float | None  # see `reference_power`
    energy_over_reference_db: float | None  # the ratio of those two
    delay: Delay | None
    overhead: float  # the share of symbols without data
