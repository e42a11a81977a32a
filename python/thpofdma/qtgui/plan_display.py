"""What the displays share: plans carried over to Qt's thread, and each user's colour."""

import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtGui, QtWidgets

from ..blocks.messages import Pmt, plan_from_pmt
from ..errors import InputError

_PLAN = pmt.intern("plan")
_GOLDEN_TURN = 0.381966  # keeps any number of successive hues apart


def user_colour(user: int) -> QtGui.QColor:
    return QtGui.QColor.fromHsvF((0.58 + user * _GOLDEN_TURN) % 1, 0.45, 0.95)


class _Courier(QtCore.QObject):
    arrived = QtCore.pyqtSignal(object)


class plan_display(gr.basic_block):
    """Calls `widget.show_plan(plan)` in Qt's thread for each message on input "plan"."""

    def __init__(self, name: str, widget: QtWidgets.QWidget) -> None:
        super().__init__(name=name, in_sig=None, out_sig=None)
        self._widget = widget
        self._log = gr.logger(self.alias())
        self._courier = _Courier()
        self._courier.arrived.connect(widget.show_plan)  # Qt queues calls from other threads
        self.message_port_register_in(_PLAN)
        self.set_msg_handler(_PLAN, self._on_plan)

    def widget(self) -> QtWidgets.QWidget:
        """What to put in a layout."""
        return self._widget

    def _on_plan(self, message: Pmt) -> None:
        try:
            self._courier.arrived.emit(plan_from_pmt(message))
        except InputError as error:
            self._log.error(f"ignoring a message: {error}")
