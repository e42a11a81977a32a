"""A radio's flaws, to rehearse with before there is a cable.

The carrier and clock offsets are GNU Radio's own blocks. The rest is one block of ours, since
the stock phase noise has a fixed seed, the stock quantiser does not clip at full scale, none
models Rapp's amplifier, and the stock I/Q imbalance takes six threads for each antenna.
"""

import dataclasses
import math
import reprlib
from collections.abc import Mapping
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any

import numpy as np
from gnuradio import blocks, filter, gr

from .. import _radio
from ..errors import InputError
from ..limits import MAX_TX
from ..units import check_hertz

DRIFT_SECONDS = 0.01


def _flaw(default: float | None, least: float, most: float) -> Any:
    return dataclasses.field(default=default, metadata={"range": (least, most)})


@dataclasses.dataclass(frozen=True)
class Radio:
    """A radio's flaws. Each is absent by default; `RADIOS["b210"]` has them all.

    Args:
        converter_bits: Of I and of Q, at both ends. The converters clip at full scale.
        leakage_dbfs: The transmitter's oscillator, at each antenna. 0 dBFS is amplitude 1.
        tx_image_db: The transmitter's mirror image, against the signal.
        evm_db: White error in proportion to each transmitted sample, against the signal.
        drift_deg: The rms random walk of the phase between two transmit antennas in 10 ms.
        saturation_dbfs: The most that a transmit amplifier gives (Rapp's model, p = 2).
        dc_dbc: The receiver's DC, against the block's `level`.
        rx_image_db: The receiver's mirror image, against the signal.
        headroom_db: From the block's `level` up to the receive converter's full scale.
        gain_step_db: The receiver's gain goes up and down by this, on all its antennas at once.
        gain_step_interval: In seconds. Each such interval has one step, anywhere in it.
        phase_noise_deg: The rms phase of each end's oscillator, which its antennas share.
        phase_noise_hz: Its spectrum is flat up to here, and then falls by 20 dB a decade.
        carrier_ppm: How fast the oscillator runs, at `carrier_hz`.
        clock_ppm: How fast the sample clock runs.
        carrier_hz: The frequency that the radio is tuned to.
    """

    converter_bits: int | None = _flaw(None, 2, 16)
    leakage_dbfs: float | None = _flaw(None, -200, 0)
    tx_image_db: float | None = _flaw(None, -200, 0)
    evm_db: float | None = _flaw(None, -200, 0)
    drift_deg: float = _flaw(0.0, 0, 180)
    saturation_dbfs: float | None = _flaw(None, -150, 150)
    dc_dbc: float | None = _flaw(None, -200, 60)
    rx_image_db: float | None = _flaw(None, -200, 0)
    headroom_db: float = _flaw(20.0, -20, 150)
    gain_step_db: float = _flaw(0.0, -60, 60)
    gain_step_interval: float = _flaw(0.005, 1e-9, 1e6)
    phase_noise_deg: float = _flaw(0.0, 0, 180)
    phase_noise_hz: float = _flaw(100e3, 1e-3, 1e12)
    carrier_ppm: float = _flaw(0.0, -1000, 1000)
    clock_ppm: float = _flaw(0.0, -1000, 1000)
    carrier_hz: float = _flaw(2.4e9, 1, 1e12)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                whole = field.name == "converter_bits"
                _check(field.name, value, *field.metadata["range"], whole=whole)


def _check(name: str, value: Any, least: float, most: float, *, whole: bool = False) -> None:
    is_number = isinstance(value, Integral if whole else Real)
    if not (is_number and least <= value <= most):
        kind = "whole number" if whole else "number"
        raise InputError(f"{name} is {reprlib.repr(value)}; give a {kind}, {least:g} to {most:g}")


# Second-hand and assumed figures, which docs/cabled-test.md tells apart. None was measured.
RADIOS: Mapping[str, Radio] = MappingProxyType(
    {
        "ideal": Radio(),
        "b210": Radio(
            converter_bits=12,
            leakage_dbfs=-50,
            tx_image_db=-35,
            evm_db=-40,
            drift_deg=0.1,
            saturation_dbfs=0,
            dc_dbc=-30,
            rx_image_db=-50,
            gain_step_db=1,
            phase_noise_deg=1,
            carrier_ppm=2,
            clock_ppm=2,
        ),
    }
)


class radio_model(gr.hier_block2):
    """One end of a radio: a sample stream in and out for each antenna, at a gain of 1.

    Args:
        radio: Its flaws. Those of the other side are ignored.
        side: "tx" goes after a transmitter, whose full scale is 1. "rx" goes before a receiver.
        n_antennas: They share one oscillator and one clock.
        sample_rate: In samples a second.
        seed: The same seed gives the same output. Give each radio its own.
        level: On the "rx" side, the power at one antenna that the gain was set for, in the
            input's units. The default puts the converter's full scale at 1.
        offsets: Whether to apply `carrier_ppm` and `clock_ppm`. They cancel if both ends have
            the same. Without them, one sample comes out for each that goes in, with no delay.
    """

    def __init__(
        self,
        radio: Radio,
        side: str,
        n_antennas: int,
        sample_rate: float = 5e6,
        seed: int = 0,
        level: float = 0.01,
        offsets: bool = False,
    ) -> None:
        if not isinstance(radio, Radio):
            raise InputError(f"radio is {reprlib.repr(radio)}; give a thpofdma.Radio")
        if side not in ("tx", "rx"):
            raise InputError(f"side is {reprlib.repr(side)}; give 'tx' or 'rx'")
        _check("n_antennas", n_antennas, 1, MAX_TX, whole=True)
        _check("sample_rate", sample_rate, 1, 1e12)
        check_hertz("sample_rate", sample_rate)
        _check("seed", seed, 0, 2**64 - 1, whole=True)
        _check("level", level, 1e-30, 1e30)
        streams = gr.io_signature(n_antennas, n_antennas, gr.sizeof_gr_complex)
        super().__init__("radio_model", streams, streams)

        rng = np.random.default_rng([seed, side == "tx"])
        phases = np.exp(2j * np.pi * rng.random((2, n_antennas)))
        if side == "tx":
            flaws = _transmit_flaws(radio, sample_rate, phases)
        else:
            flaws = _receive_flaws(radio, sample_rate, phases, level)
        front_end = _radio.front_end(flaws, n_antennas, int(rng.integers(2**63)))
        for antenna in range(n_antennas):
            outer = _offsets(radio, side, sample_rate) if offsets else []
            inner = (front_end, antenna)
            chain = [inner, *outer] if side == "tx" else [*outer, inner]
            self.connect((self, antenna), *chain, (self, antenna))


def _amplitude(decibels: float | None) -> float:
    return 0.0 if decibels is None else 10 ** (decibels / 20)


def _each_antenna(amplitude: float, phases: Any) -> list[complex]:
    return list(amplitude * phases) if amplitude else []


def _shared_flaws(radio: Radio, sample_rate: float) -> _radio.Flaws:
    flaws = _radio.Flaws()
    flaws.bits = radio.converter_bits or 0
    flaws.phase_rms = math.radians(radio.phase_noise_deg)
    flaws.phase_memory = math.exp(-2 * math.pi * radio.phase_noise_hz / sample_rate)
    return flaws


def _transmit_flaws(radio: Radio, sample_rate: float, phases: Any) -> _radio.Flaws:
    flaws = _shared_flaws(radio, sample_rate)
    flaws.transmits = True
    flaws.image = _each_antenna(_amplitude(radio.tx_image_db), phases[0])
    flaws.offset = _each_antenna(_amplitude(radio.leakage_dbfs), phases[1])
    flaws.evm = _amplitude(radio.evm_db)
    # Each antenna of a pair walks half of the variance between them.
    flaws.drift = math.radians(radio.drift_deg) / math.sqrt(2 * DRIFT_SECONDS * sample_rate)
    flaws.saturation = _amplitude(radio.saturation_dbfs)
    return flaws


def _receive_flaws(radio: Radio, sample_rate: float, phases: Any, level: float) -> _radio.Flaws:
    flaws = _shared_flaws(radio, sample_rate)
    flaws.full_scale = math.sqrt(level) * _amplitude(radio.headroom_db)
    flaws.image = _each_antenna(_amplitude(radio.rx_image_db), phases[0])
    flaws.offset = _each_antenna(math.sqrt(level) * _amplitude(radio.dc_dbc), phases[1])
    flaws.gain_step = _amplitude(radio.gain_step_db or None)
    flaws.step_interval = max(1, round(radio.gain_step_interval * sample_rate))
    return flaws


def _offsets(radio: Radio, side: str, sample_rate: float) -> list[gr.basic_block]:
    """In the order of the samples. The clock's offset lies next to the converter."""
    sign = 1 if side == "tx" else -1
    stages = []
    if radio.clock_ppm:
        stages += resampler((1 + 1e-6 * radio.clock_ppm) ** sign)
    if radio.carrier_ppm:
        hertz = sign * 1e-6 * radio.carrier_ppm * radio.carrier_hz
        rotator = blocks.rotator_cc(2 * math.pi * hertz / sample_rate)
        stages.insert(len(stages) if side == "tx" else 0, rotator)
    return stages


def resampler(step: float, phase: float = 0.0) -> list[gr.basic_block]:
    """Blocks that take a sample every `step` of their input's, for a band of up to ±0.39.

    The stock resampler is exact only within ±0.25. At 0.38 its gain would swing by 2 dB as the
    clocks slide past each other, which no radio's does. So it runs at twice the rate.
    """
    if step == 1:  # a fixed filter, like any that a radio has
        return [filter.mmse_resampler_cc(phase, 1)]
    half_band = np.sinc(np.arange(-16, 17) / 2) * np.kaiser(33, 5.7)  # images 60 dB down
    return [
        filter.interp_fir_filter_ccf(2, half_band.tolist()),
        filter.mmse_resampler_cc(phase, 2 * step),
    ]
