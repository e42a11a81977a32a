"""How loud each part of a frame is. Amplitude 1 is the converter's full scale."""

import math
from typing import NamedTuple

from ...errors import InputError
from ..settings import LinkSettings, layout
from .forecast import Forecast
from .user import User

MAX_BACKOFF_DB = 60.0
HEAD_OVER_LIMIT = 4.0  # the most that a head may exceed the limit by, at the data's expense
HEAD_BACKOFF_DB = 9.0  # and the least that it then keeps from full scale, for its peaks
FLOOR_DB = 40.0  # below full scale: 10 dB above a typical oscillator's leakage
MOVING_SNR = 30.0  # of the head, where the reports' noise limits the prediction
TRACKING_SNR = 1.0  # on each antenna; at a quarter of this, weak users lose a tenth of their frames
CALL_INTERVAL = 16  # frames
CALL_STEP = 4.0  # each level of call is this much louder, and this much rarer, than the last
REMEMBERED_FRAMES = 1024  # for which the head stays audible to a user that has gone silent


class Boosts(NamedTuple):
    """Power on a carrier, over the data's."""

    head: float
    pilots: float
    tracking: float


OPEN_LOOP_BOOSTS = Boosts(10**0.29, 10**0.29, 10**0.29)  # within 3 dB, with room for rounding
CLOSED_LOOP_BOOSTS = Boosts(1.2, 1.6, 1.0)  # a predictor averages the reports


class Levels:
    """The power budget of a base station. Powers are on one carrier, summed over its antennas."""

    def __init__(self, settings: LinkSettings, backoff_db: float) -> None:
        if not (isinstance(backoff_db, int | float) and 0 <= backoff_db <= MAX_BACKOFF_DB):
            raise InputError(
                f"backoff_db is {backoff_db!r}; give 0 to {MAX_BACKOFF_DB:g} dB below full scale"
            )
        frame = layout(settings)
        self._settings, self._closed = settings, frame.closes_loop
        self._boosts = CLOSED_LOOP_BOOSTS if self._closed else OPEN_LOOP_BOOSTS
        self._full_scale = settings.n_tx * settings.fft_len / len(frame.carriers)
        self._audible = frame.audible_snr
        head_symbols = frame.lead_symbols - frame.pilot_symbols
        self._head_share = head_symbols / frame.frame_symbols

        self.ceiling = self._full_scale * 10 ** (-backoff_db / 10)  # on average
        floor = min(self._full_scale * 10 ** (-FLOOR_DB / 10), self.ceiling / 10)
        self.floor = floor if self._closed else 0.0
        unclipped = self._full_scale * 10 ** (-HEAD_BACKOFF_DB / 10) / self.ceiling
        affordable = (1 + 1 / self._head_share) / 2  # which leaves the data half the limit
        self._loudest = self.ceiling * max(min(HEAD_OVER_LIMIT, unclipped, affordable), 1)

    @property
    def power_limit(self) -> float:
        """The most that the data of one OFDM symbol may take."""
        return self.ceiling * self._settings.n_subcarriers

    def dbfs(self, per_carrier: float) -> float:
        """The mean level of an antenna when every carrier has this power."""
        return 10 * math.log10(max(per_carrier / self._full_scale, 1e-30))

    def can_reach(self, gain: float) -> bool:
        """Whether the loudest head is readable at this gain."""
        return gain * self._loudest >= self._audible

    def readable(self, forecast: Forecast) -> float:
        """The least head that all these users can read."""
        return self._audible / min(forecast.gains.tolist(), default=math.inf)

    def body_ceiling(self, head: float) -> float:
        """The header comes first: what it takes above the limit, the body goes without."""
        return self.ceiling - max(head - self.ceiling, 0) * self._head_share / (
            1 - self._head_share
        )

    def pilots(self, data: float) -> float:
        return min(self._boosts.pilots * data, self.ceiling)

    def tracking(self, data: float, weakest_gain: float) -> float:
        """Under a light load the data's mean says little of what a weak user can follow."""
        least = TRACKING_SNR / weakest_gain if self._closed else 0
        return min(max(self._boosts.tracking * data, least), self.ceiling)

    def head(self, data: float, forecast: Forecast, users: list[User], frame_before: int) -> float:
        """The preamble, sounding and header, within the limit.

        Whoever has not been heard may be far away. Version 1 then sends every head at the limit.
        Later versions call now and then, ever more loudly and more rarely.
        """
        frame, heard = forecast.frame, forecast.gains.tolist()
        everyone = len(heard) == len(users)
        if not (self._closed or everyone):
            return self.ceiling
        if not heard:  # the quiet frames are for amplifiers that the limit saturates
            return self.ceiling / (CALL_STEP**2 if frame % 2 else 1)

        weakest = min(user.gain for user in users if user.last_present > frame - REMEMBERED_FRAMES)
        moving = MOVING_SNR / min(heard) if forecast.lasts < 1 and data else 0
        head = max(self._boosts.head * data, self._audible / weakest, moving, self.floor)
        call = frame // CALL_INTERVAL
        if not everyone and call > frame_before // CALL_INTERVAL:
            head *= CALL_STEP ** (((call & -call).bit_length() + 1) // 2)
        return min(head, self.ceiling)
