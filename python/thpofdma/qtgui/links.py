"""The link table: how the base station serves each user, beside what its terminal gets."""

import math
from collections.abc import Sequence
from typing import Any

from PyQt5 import QtWidgets

from ..errors import InputError
from ..link import LinkSettings, base_station, terminal
from ..link.settings import layout
from ..units import check_hertz
from .user_table import UserTable

_HEADINGS = (
    "rate (Mbit/s)",
    "QAM",
    "code rate",
    "limited by",
    "CSI error (dB)",
    "margin (dB)",
    "target MSE",
    "MSE",
    "loss (%)",
    "power (dBFS)",
)


class link_table:
    """Shows how each user is served, its terminal's MSE and packet loss, and the data's power.

    It reads the blocks' `statistics()` every `period` seconds, and the loss is that of the last
    period. The rate is what the present plan carries at `sample_rate`, after coding and the
    frame's overhead. `station` may be None, and `terminals` any of the link's.
    """

    def __init__(
        self,
        settings: LinkSettings,
        station: base_station | None = None,
        terminals: Sequence[terminal] = (),
        sample_rate: float = 5e6,
        period: float = 1.0,
    ) -> None:
        layout(settings)  # checks them
        if not isinstance(station, base_station | None):
            raise InputError("station is another kind of block; give a base station, or none")
        if not all(isinstance(each, terminal) for each in terminals):
            raise InputError("terminals holds another kind of block; list only terminals")
        users = [each.statistics()["user"] for each in terminals]
        if max(users, default=0) >= settings.n_users or (
            station and len(station.statistics()["bits"]) != settings.n_users
        ):
            raise InputError("settings has other users than the blocks; give the same to all")
        check_hertz("sample_rate", sample_rate)
        self._station, self._terminals = station, list(terminals)
        self._before = [each.statistics() for each in terminals]
        self._megabits = sample_rate * settings.data_symbols / settings.frame_len / 1e6
        self._users = UserTable(_HEADINGS, self._refresh, period)
        self._users.add_rows(settings.n_users)
        if settings.n_users > 1:  # the power is that of all users together
            self._users.setSpan(0, len(_HEADINGS), settings.n_users, 1)
        header = self._users.horizontalHeader()
        header.setSectionResizeMode(QtWidgets.QHeaderView.ResizeToContents)
        header.setSectionResizeMode(
            1 + _HEADINGS.index("limited by"), QtWidgets.QHeaderView.Stretch
        )
        self._users.setSizeAdjustPolicy(QtWidgets.QAbstractScrollArea.AdjustToContents)
        self._users.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Maximum)

    def widget(self) -> QtWidgets.QWidget:
        """What to put in a layout."""
        return self._users

    def _refresh(self) -> None:
        if self._station is not None:
            self._show_station(self._station.statistics())
        latest = [each.statistics() for each in self._terminals]
        for now, before in zip(latest, self._before, strict=True):
            self._show_terminal(now, before)
        self._before = latest

    def _show_station(self, now: dict[str, Any]) -> None:
        put = self._users.put
        for user, bits in enumerate(now["payload_bits"]):
            idle = "shed" if user in now["shed"] else "idle" if user in now["served"] else "absent"
            error = now["csi_error"][user]
            put(user, "rate (Mbit/s)", f"{bits * self._megabits:.2f}" if bits else idle)
            put(user, "QAM", str(now["qam"][user]), bits > 0)
            put(user, "code rate", f"{now['code_rate'][user]:.2f}", bits > 0)
            put(user, "limited by", now["limited_by"][user])
            put(user, "CSI error (dB)", f"{10 * math.log10(error or 1):.1f}", error > 0)
            put(user, "margin (dB)", f"{now['margin_db'][user]:.1f}", bits > 0)
            put(user, "target MSE", f"{now['mse_target'][user]:.3g}", bits > 0)
        put(0, "power (dBFS)", f"{now['data_dbfs']:.1f}", any(now["bits"]))

    def _show_terminal(self, now: dict[str, Any], before: dict[str, Any]) -> None:
        # The count of lost packets may fall, when a sequence number corrects an estimate.
        frames, delivered, lost = (
            max(now[key] - before[key], 0) for key in ("frames", "packets_ok", "packets_lost")
        )
        user, packets = now["user"], delivered + lost
        self._users.put(user, "MSE", f"{now.get('mse', 0):#.3g}", frames > 0 and "mse" in now)
        self._users.put(user, "loss (%)", f"{100 * lost / max(packets, 1):.1f}", packets > 0)
