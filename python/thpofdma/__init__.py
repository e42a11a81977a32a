"""The multi-user MIMO-OFDMA downlink with Tomlinson-Harashima precoding, for GNU Radio."""

from . import _abi  # first, to explain why the extensions would not load
from ._kernels import simd_path
from .blocks import (
    RADIOS,
    Dimensions,
    Radio,
    allocation_scheduler,
    channel_to_pmt,
    error_meter,
    mimo_channel,
    mt_receiver,
    ofdm_demodulator,
    ofdm_modulator,
    ofdma_mapper,
    plan_from_pmt,
    plan_to_pmt,
    power_meter,
    radio_model,
    thp_precoder,
)
from .channels import SCENARIOS, Scenario, frequency_response, impulse_response, load_channel
from .errors import InfeasibleError, InputError
from .flowgraphs.loopback import loopback
from .flowgraphs.loopback_plot import plot_loopback
from .link import LinkSettings, base_station, terminal
from .planning import SCHEMES, Plan, Rates, allocate, choose_rates
from .units import thermal_noise

__version__ = _abi.read_build().version

__all__ = [
    "RADIOS",
    "SCENARIOS",
    "SCHEMES",
    "Dimensions",
    "InfeasibleError",
    "InputError",
    "LinkSettings",
    "Plan",
    "Radio",
    "Rates",
    "Scenario",
    "allocate",
    "allocation_scheduler",
    "base_station",
    "channel_to_pmt",
    "choose_rates",
    "error_meter",
    "frequency_response",
    "impulse_response",
    "load_channel",
    "loopback",
    "mimo_channel",
    "mt_receiver",
    "ofdm_demodulator",
    "ofdm_modulator",
    "ofdma_mapper",
    "plan_from_pmt",
    "plan_to_pmt",
    "plot_loopback",
    "power_meter",
    "radio_model",
    "simd_path",
    "terminal",
    "thermal_noise",
    "thp_precoder",
]
