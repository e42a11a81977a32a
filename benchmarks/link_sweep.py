"""The link's loss and delivery against its impairments, as the tables of docs/link.md.

Run with `./gr-thpofdma python benchmarks/link_sweep.py`. It takes about ten minutes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio.thpofdma import SCENARIOS, LinkSettings
from gnuradio.thpofdma.flowgraphs.link import run_link
from gnuradio.thpofdma.flowgraphs.link_air import Impairments, with_spread

SEEDS = range(3)
PACKETS = 40


def cell(
    scenario: str = "S2",
    scheme: str = "thp-lin",
    spread_db: float = 20,
    cfo: float = 0.3,
    doppler: float = 0,
    clock_ppm: float = 0,
    data_symbols: int = 256,
) -> str:
    """The mean loss in dB over the seeds, and the share delivered if any packet was lost."""
    sizes = SCENARIOS[scenario]
    shape = sizes.n_subcarriers, sizes.n_users, sizes.n_rx, sizes.n_tx
    results = [
        run_link(
            LinkSettings(*shape, data_symbols=data_symbols),
            with_spread(sizes.draw_taps(seed), spread_db),
            Impairments(cfo, clock_ppm, doppler / sizes.bandwidth),
            PACKETS,
            seed=seed,
            scheme=scheme,
        )
        for seed in SEEDS
    ]
    users = [user for result in results for user in result.users]
    if any(user.packets_corrupt for user in users):
        raise RuntimeError("a corrupt packet was delivered")
    delivered = np.mean([user.packets_ok for user in users]) / PACKETS
    loss = np.mean([result.implementation_loss_db for result in results])
    return f"{loss:.2f}" + ("" if delivered == 1 else f" ({delivered:.1%})")


def table(name: str, values: Sequence[Any], rows: dict[str, dict[str, Any]]) -> None:
    print(f"\n| {name} | {' | '.join(map(str, values))} |\n|{'---|' * (len(values) + 1)}")
    for title, options in rows.items():
        cells = [cell(**options, **{name: value}) for value in values]
        print(f"| {title} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    table(
        "scheme",
        ["thp-lin", "thp-eigen", "bd"],
        {name: {"scenario": name, "clock_ppm": 10} for name in SCENARIOS},
    )
    table(
        "spread_db",
        [0, 20, 30, 40, 50, 60],
        {"still": {}, "10 ppm": {"clock_ppm": 10}, "1 Hz": {"doppler": 1}},
    )
    table(
        "doppler",
        [0.5, 2, 5, 10, 20],
        {
            "20 dB spread": {},
            "20 dB spread, 64 data symbols": {"data_symbols": 64},
            "20 dB spread, `bd`": {"scheme": "bd"},
            "no spread": {"spread_db": 0},
        },
    )
    table("clock_ppm", [10, 50, 100, 200, 300, 500], {"20 dB spread": {}})
    table("cfo", [0, 0.5, 1, 2], {"20 dB spread": {}})


if __name__ == "__main__":
    main()
