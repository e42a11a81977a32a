"""Measures LAWS in link/station/loss_law.py: how version 2 loses packets as the MSE rises.

`./gr-thpofdma python benchmarks/loss_law.py` takes about a minute, and prints (A, B) for each case.
"""

import numpy as np
from gnuradio import gr
from gnuradio.thpofdma import LinkSettings, Scenario
from gnuradio.thpofdma.flowgraphs.link import Impairments, run_link, with_spread

PACKET_BYTES = 100
PACKET_BITS = 8 * (PACKET_BYTES + 8)  # with its number and its CRC
# From about one packet in a thousand lost, to one in five.
TARGETS = {
    (True, 4): (0.50, 0.58, 0.66),
    (True, 16): (0.78, 0.88, 0.98),
    (False, 4): (0.09, 0.11, 0.14),
    (False, 16): (0.10, 0.12, 0.15),
}


def loss(coded: bool, qam: int, mse: float, frames: int = 100) -> float:
    """Of the stronger half of four still users, 20 dB apart. Theirs are the folded streams."""
    settings = LinkSettings(32, 4, 2, 4, coded=coded, version=2)
    taps = with_spread(Scenario(32, 2, 4, 5e6, 4).draw_taps(0), 20)
    options = {"frames": frames, "settle": 20, "scheme": "thp-eigen", "mse": mse, "qam": qam}
    users = run_link(settings, taps, Impairments(0.3), packet_size=PACKET_BYTES, **options).users
    folded = [users[index] for index in (abs(taps) ** 2).sum(axis=(1, 2, 3)).argsort()[2:]]
    return 1 - sum(user.packets_ok for user in folded) / sum(user.packets_sent for user in folded)


def main() -> None:
    gr.logging().set_default_level(gr.log_levels.err)
    for (coded, qam), targets in TARGETS.items():
        losses = np.array([loss(coded, qam, mse) for mse in targets])
        rates = np.log(-np.log1p(-losses) / PACKET_BITS)
        slope, offset = np.polyfit(1 / np.array(targets), rates, 1, w=np.sqrt(losses))
        print(f"coded={coded}, {qam}-QAM: ({np.exp(offset):.3g}, {-slope:.3g}) from {losses}")


if __name__ == "__main__":
    main()
