"""Runs a compiled radio example on mock radios, and prints how it went as JSON.

Takes the program, the frames to send, the transmit gain over its least, and a mishap or none.
"""

import json
import os
import runpy
import sys
import time
from pathlib import Path

import gnuradio
from mock_radios import Bench

PATIENCE_S = 100


def main(program, frames, gain, mishap=None):
    output = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # the example's own printing
    bench = Bench()
    for name in ("uhd", "soapy"):
        sys.modules[f"gnuradio.{name}"] = getattr(bench, name)
        setattr(gnuradio, name, getattr(bench, name))
    names = runpy.run_path(program)
    application = names["Qt"].QApplication([])
    graph = names[Path(program).stem]()
    names.get("snippets_main_after_init", id)(graph)
    graph.set_tx_gain(graph.tx_gain + float(gain))  # as its slider does
    deadline = time.monotonic() + PATIENCE_S

    def run_to(frame):
        while graph.station.statistics()["frames"] < frame and time.monotonic() < deadline:
            application.processEvents()
            time.sleep(0.05)

    graph.start()
    run_to(int(frames) // 2)
    if mishap == "stall":
        bench.tx.block.stall = 3 * graph.link.frame_len
    elif mishap == "overflow":
        bench.rx.block.overflow = 30
    run_to(int(frames))
    graph.stop()
    graph.wait()
    ends = bench.tx, bench.rx
    seen = {
        "station": graph.station.statistics(),
        "terminals": [each.statistics() for each in (graph.terminal_0, graph.terminal_1)],
        "late": bench.device.late,
        "missing": bench.device.missing,
        "frequencies": [getattr(end, "frequency", None) for end in ends],
        "calibrated": [getattr(end, "is_calibrated", None) for end in ends],
    }
    print(json.dumps(seen), file=output, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
