"""Running a finite flowgraph to its end."""

import threading

from gnuradio import gr


def run_to_end(graph: gr.top_block, timeout: float | None = None, max_items: int = 10**8) -> None:
    """Unlike `top_block.run`, raises on Ctrl-C or after `timeout` seconds.

    A run that was cut short can then never pass for a whole one.
    """
    graph.start(max_items)
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    try:
        waiter.join(timeout)
        if waiter.is_alive():
            raise TimeoutError(f"the flowgraph did not end within {timeout} s")
    finally:
        graph.stop()
        waiter.join(5)
