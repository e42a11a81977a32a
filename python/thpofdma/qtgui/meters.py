"""The meter table: what the plan promises, beside what the meters measure."""

import math
from collections.abc import Sequence

from PyQt5 import QtCore, QtGui, QtWidgets

from .. import blocks
from ..errors import InputError
from ..planning import Plan
from .plan_display import plan_display, user_colour

_HEADINGS = ("user", "streams", "target MSE", "MSE", "BER")
_USER, _STREAMS, _TARGET, _MSE, _BER = range(len(_HEADINGS))
_UNKNOWN = "-"


class meter_table(plan_display):
    """Shows each user's MSE and BER and the emitted power, beside the figures of the last plan.

    `error_meters` are those of users 0, 1 and so on. Every `period` seconds the meters are read
    and reset, so that the figures follow a change. Plans come to message input "plan".
    """

    def __init__(
        self,
        error_meters: Sequence[blocks.error_meter] = (),
        power_meter: blocks.power_meter | None = None,
        period: float = 0.5,
    ) -> None:
        if not all(isinstance(meter, blocks.error_meter) for meter in error_meters):
            raise InputError("error_meters holds another kind of block; list only error meters")
        if not isinstance(power_meter, blocks.power_meter | None):
            raise InputError("power_meter is another kind of block; give a power meter, or none")
        if not 0.01 <= period <= 3600:
            raise InputError(f"period is {period}; give 0.01 to 3600 seconds")
        super().__init__("meter_table", _Table(list(error_meters), power_meter, period))


class _Table(QtWidgets.QWidget):
    def __init__(
        self,
        error_meters: list[blocks.error_meter],
        power_meter: blocks.power_meter | None,
        period: float,
    ) -> None:
        super().__init__()
        self._error_meters, self._power_meter = error_meters, power_meter
        self._planned = QtWidgets.QLabel(_power_text("Planned", 0))
        self._planned.setObjectName("planned")
        self._emitted = QtWidgets.QLabel(_power_text("Emitted", 0))
        self._emitted.setObjectName("emitted")
        self._users = QtWidgets.QTableWidget(0, len(_HEADINGS))
        self._users.setHorizontalHeaderLabels(_HEADINGS)
        self._users.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
        self._users.verticalHeader().setSectionResizeMode(QtWidgets.QHeaderView.ResizeToContents)
        self._users.verticalHeader().hide()
        self._users.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        self._add_rows(len(error_meters))

        layout = QtWidgets.QGridLayout(self)
        layout.addWidget(self._planned, 0, 0)
        layout.addWidget(self._emitted, 0, 1)
        layout.addWidget(self._users, 1, 0, 1, 2)

        timer = QtCore.QTimer(self)
        timer.timeout.connect(self._read_meters)
        timer.start(round(1000 * period))

    def show_plan(self, plan: Plan) -> None:
        self._planned.setText(_power_text("Planned", plan.power))
        self._add_rows(len(plan.mse))
        for user, (streams, target) in enumerate(zip(plan.streams, plan.mse, strict=True)):
            self._users.item(user, _STREAMS).setText(str(streams))
            self._users.item(user, _TARGET).setText(f"{target:.3g}" if streams else _UNKNOWN)

    def _read_meters(self) -> None:
        for user, meter in enumerate(self._error_meters):
            counted = meter.symbols() > 0
            self._users.item(user, _MSE).setText(f"{meter.mse():#.3g}" if counted else _UNKNOWN)
            self._users.item(user, _BER).setText(f"{meter.ber():.1e}" if counted else _UNKNOWN)
            meter.reset()
        if self._power_meter is not None:
            self._emitted.setText(_power_text("Emitted", self._power_meter.power()))
            self._power_meter.reset()

    def _add_rows(self, n_users: int) -> None:
        for user in range(self._users.rowCount(), n_users):
            self._users.insertRow(user)
            for column in range(len(_HEADINGS)):
                item = QtWidgets.QTableWidgetItem(str(user) if column == _USER else _UNKNOWN)
                item.setTextAlignment(QtCore.Qt.AlignCenter)
                self._users.setItem(user, column, item)
            self._users.item(user, _USER).setBackground(user_colour(user))
            self._users.item(user, _USER).setForeground(QtGui.QColor(QtCore.Qt.black))


def _power_text(kind: str, power: float) -> str:
    level = f"{10 * math.log10(power):.2f} dB" if power > 0 else _UNKNOWN
    return f"<b>{kind} power</b> {level}"
