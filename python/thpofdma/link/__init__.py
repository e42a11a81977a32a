"""A link that a radio can carry: terminals learn everything from their samples."""

from .base_station import base_station
from .settings import LinkSettings
from .terminal import terminal

__all__ = ["LinkSettings", "base_station", "terminal"]
