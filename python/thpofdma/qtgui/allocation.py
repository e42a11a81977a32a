"""The allocation map: which user holds each slot of each subcarrier, and at what QAM size."""

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from ..arrays import Integer
from ..planning import Plan
from ..planning.qam import SIZES
from .plan_display import plan_display, user_colour

_LOW = QtCore.Qt.AlignHCenter | QtCore.Qt.AlignBottom


class allocation_map(plan_display):
    """Draws the last plan that came to message input "plan", with one colour for each user."""

    def __init__(self, title: str = "Allocation") -> None:
        super().__init__("allocation_map", _Map(title))


class _Map(QtWidgets.QWidget):
    def __init__(self, title: str) -> None:
        super().__init__()
        self._title = title
        self._heading = QtWidgets.QLabel(f"<b>{title}</b> (no plan yet)")
        self._cells = _Cells()
        self._axes = QtWidgets.QLabel()
        self._axes.setAlignment(QtCore.Qt.AlignHCenter)
        self._axes.setWordWrap(True)  # or a longer text would push the window's other parts aside
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self._heading)
        layout.addWidget(self._cells, stretch=1)
        layout.addWidget(self._axes)

    def show_plan(self, plan: Plan) -> None:
        n_subcarriers, n_slots = plan.owner.shape
        self._heading.setText(f"<b>{self._title}</b> under {plan.scheme}")
        axes = f"subcarriers 0 to {n_subcarriers - 1} →    slots 0 to {n_slots - 1} ↑"
        sizes = np.unique(plan.qam[plan.owner >= 0]).tolist()
        if len(sizes) > 1:
            axes += f"    a slot's height is its bits, from {sizes[0]}-QAM to {sizes[-1]}-QAM"
        elif sizes:
            axes += f"    {sizes[0]}-QAM"
        self._axes.setText(axes)
        self._cells.show_slots(plan.owner.T[::-1], plan.qam.T[::-1])


class _Cells(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("cells")
        self.setMinimumSize(256, 64)
        self.show_slots(np.full((1, 1), -1), np.zeros((1, 1), int))

    def show_slots(self, owner: Integer, qam: Integer) -> None:
        """`owner` is (rows from the top, columns), with -1 where there is none.

        Each cell is filled from the bottom, to the top for the largest size in `qam`.
        """
        steps = [size for size in SIZES[::-1] if size <= max(qam.max(), SIZES[0])]
        filled = np.where(qam[:, None] >= np.array(steps)[:, None], owner[:, None], -1)
        colours = [user_colour(user).rgb() for user in range(owner.max() + 1)]
        colours.append(self.palette().base().color().rgb())  # which -1 picks
        pixels = np.array(colours, dtype=np.uint32)[filled].tobytes()
        rows, columns = len(owner) * len(steps), owner.shape[1]
        self._image = QtGui.QImage(pixels, columns, rows, QtGui.QImage.Format_RGB32).copy()
        self._owner = owner
        self.update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        rows, columns = self._owner.shape
        width, height = self.width() / columns, self.height() / rows
        label = self.fontMetrics().size(0, str(self._owner.max()))
        with QtGui.QPainter(self) as painter:
            painter.drawImage(self.rect(), self._image)
            if label.width() < width and label.height() < height:
                painter.setPen(QtCore.Qt.black)
                for row, column in np.argwhere(self._owner >= 0):
                    cell = QtCore.QRectF(column * width, row * height, width, height)
                    painter.drawText(cell, _LOW, str(self._owner[row, column]))
