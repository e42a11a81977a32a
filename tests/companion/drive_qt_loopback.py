"""Works the controls of the compiled Qt example and reads its displays, as a user would.

Takes the folder that holds qt_loopback.py. Qt wants a process of its own.
"""

import math
import runpy
import sys
import time
from unittest import mock

import numpy as np
import pmt
from gnuradio import thpofdma
from gnuradio.thpofdma.qtgui.plan_display import user_colour
from PyQt5 import QtWidgets

PATIENCE_S = 45


def column(graph, heading):
    table = graph.readings.widget().findChild(QtWidgets.QTableWidget)
    headings = [table.horizontalHeaderItem(n).text() for n in range(table.columnCount())]
    cells = (table.item(row, headings.index(heading)) for row in range(table.rowCount()))
    return np.array([number(cell.text()) for cell in cells])


def power(graph, name):
    return number(graph.readings.widget().findChild(QtWidgets.QLabel, name).text().split()[2])


def number(text):
    return math.nan if text == "-" else float(text)


def map_shows(graph, plan):
    """Looks at each cell's corner on the screen, away from its number."""
    image = graph.allocation.widget().findChild(QtWidgets.QWidget, "cells").grab().toImage()
    n_subcarriers, n_slots = plan.owner.shape
    return all(
        image.pixel(
            int((n + 0.5) * image.width() / n_subcarriers),
            int((n_slots - 1 - slot) * image.height() / n_slots) + 2,
        )
        == user_colour(plan.owner[n, slot]).rgb()
        for n, slot in np.argwhere(plan.owner >= 0)
    )


def await_displays(graph, scheme, mse, seed):
    H = thpofdma.Scenario(32, 2, 4, 5e6, n_users=4).draw(seed)
    plan = thpofdma.allocate(H, scheme, mse)
    planned_db = 10 * math.log10(plan.power)
    ber = math.erfc(mse**-0.5) / 2
    deadline = time.monotonic() + PATIENCE_S
    while True:
        QtWidgets.QApplication.processEvents()
        seen = {
            "target": np.allclose(column(graph, "target MSE"), mse),
            "streams": np.array_equal(column(graph, "streams"), plan.streams),
            "MSE": np.allclose(column(graph, "MSE"), mse, rtol=0.05, atol=0),
            "BER": np.allclose(column(graph, "BER"), ber, rtol=0.5, atol=1e-4),
            "planned": abs(power(graph, "planned") - planned_db) < 0.01,
            "emitted": -0.1 < power(graph, "emitted") - planned_db < 0.35,
            "axes": graph.constellation_3.set_y_axis.call_args == mock.call(-5, 5),
            "map": map_shows(graph, plan),
        }
        if all(seen.values()):
            return
        assert time.monotonic() < deadline, (scheme, mse, seed, seen)
        time.sleep(0.05)


def await_axes(graph, edge):
    deadline = time.monotonic() + PATIENCE_S
    while graph.constellation_3.set_x_axis.call_args != mock.call(-edge, edge):
        assert time.monotonic() < deadline, graph.constellation_3.mock_calls
        QtWidgets.QApplication.processEvents()
        time.sleep(0.05)


def main(folder):
    application = QtWidgets.QApplication([])
    program = runpy.run_path(f"{folder}/qt_loopback.py")
    graph = program["qt_loopback"]()
    graph.constellation_3 = mock.Mock(wraps=graph.constellation_3)  # a sink cannot tell its axes
    program["snippets_main_after_init"](graph)
    graph.show()
    graph.start()
    try:
        await_displays(graph, "thp-lin", 0.25, seed=0)
        for display in (graph.allocation, graph.readings):  # which must outlive a stray message
            display.to_basic_block()._post(pmt.intern("plan"), pmt.intern("no plan"))
        graph._mse_win.findChild(QtWidgets.QDoubleSpinBox).setValue(0.05)
        await_displays(graph, "thp-lin", 0.05, seed=0)
        graph._scheme_combo_box.setCurrentText("thp-eigen")
        await_displays(graph, "thp-eigen", 0.05, seed=0)
        graph.set_drop(3)
        await_displays(graph, "thp-eigen", 0.05, seed=3)
        graph.set_drop(0)
        graph._scheme_combo_box.setCurrentText("thp-loaded")
        await_axes(graph, 9)  # 64-QAM reaches 7
        assert graph.scheduler.rejected() == 0
    finally:
        graph.close()
        application.processEvents()


if __name__ == "__main__":
    main(sys.argv[1])
