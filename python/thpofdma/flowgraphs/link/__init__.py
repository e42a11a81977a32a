"""The link's simulator: the public base station and terminals, over simulated air.

air.py is what lies between them, and stepping.py runs them a frame at a time. traffic.py offers
packets and counts what arrives, audit.py judges the symbols, recording.py keeps what a terminal
heard, and run.py puts these together.
"""

from .air import Impairments, with_spread
from .result import LinkResult
from .run import Recording, build_link, run_link

__all__ = ["Impairments", "LinkResult", "Recording", "build_link", "run_link", "with_spread"]
