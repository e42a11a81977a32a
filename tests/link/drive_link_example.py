"""Runs a compiled example, and prints its link blocks' statistics as a line of JSON now and then.

Takes the program and a JSON object of its parameters. Stops when standard input closes.
"""

import json
import os
import runpy
import select
import sys
from pathlib import Path

from gnuradio import thpofdma


def main(program, parameters):
    output = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # the example's own printing
    names = runpy.run_path(program)
    application = names["Qt"].QApplication([]) if "Qt" in names else None
    graph = names[Path(program).stem](**json.loads(parameters))
    ours = {
        name: block
        for name, block in vars(graph).items()
        if isinstance(block, thpofdma.base_station | thpofdma.terminal)
    }
    graph.start()
    while not select.select([sys.stdin], [], [], 0.05)[0]:
        if application:
            application.processEvents()
        print(json.dumps({name: block.statistics() for name, block in ours.items()}), file=output)
        output.flush()
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    main(*sys.argv[1:])
