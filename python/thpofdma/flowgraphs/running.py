"""Running a finite flowgraph to its end."""

import threading
import time

from gnuradio import gr

POLL_SECONDS = 0.1
STOP_SECONDS = 30


def run_to_end(graph: gr.top_block, timeout: float | None = None, max_items: int = 10**8) -> None:
    """Unlike `top_block.run`, raises on Ctrl-C or after `timeout` seconds.

    A run that was cut short can then never pass for a whole one.
    """
    ended = threading.Event()  # not Thread.join, which Ctrl-C leaves believing the thread ended

    def wait() -> None:
        graph.wait()
        ended.set()

    started = time.monotonic()
    graph.start(max_items)
    try:
        threading.Thread(target=wait, daemon=True).start()
        # Ctrl-C may be delivered to a block's thread, and Python sees it only on waking.
        while not ended.wait(POLL_SECONDS):
            if timeout is not None and time.monotonic() - started > timeout:
                raise TimeoutError(f"the flowgraph did not end within {timeout} s")
    finally:
        graph.stop()
        ended.wait(STOP_SECONDS)  # Python aborts if it exits under running blocks
