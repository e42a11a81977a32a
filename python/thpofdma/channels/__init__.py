"""Where channels come from: the paper's scenarios, and users' files."""

from .files import load_channel
from .response import frequency_response, impulse_response
from .scenarios import SCENARIOS, Scenario

__all__ = ["SCENARIOS", "Scenario", "frequency_response", "impulse_response", "load_channel"]
