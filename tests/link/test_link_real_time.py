"""A slow planner before a radio that does not wait. The radio is the mock of mock_radios.py."""

import numpy as np
import pytest
from gnuradio import thpofdma
from gnuradio.thpofdma.flowgraphs.link.stepping import Courier
from link_bench import pdu
from mock_radios import PACKET, Bench

from support.flow import new_graph, running, wait_until

pytestmark = pytest.mark.unsanitized

SETTINGS = thpofdma.LinkSettings(64, 2, 1, 2, version=3)
PLANNING_FRAMES = 1.26
DOPPLER = 8e-3  # cycles in a frame, as 2 Hz in the wide case: every frame needs its own plan
FRAMES = range(12, 32)  # of the radio, in each of which both users are offered a packet


def delivered(real_time):
    """The share of packets that arrive, the late plans, and the radio's late packets."""
    bench, graph = Bench(), new_graph()
    sink, source = bench.uhd.usrp_sink("", {}, ""), bench.uhd.usrp_source()
    sink.gains[:], source.gains[:] = 10 ** (30 / 20), 10

    def slow_scheme(H, **targets):
        bench.device.sleep(PLANNING_FRAMES * SETTINGS.frame_len)
        return thpofdma.allocate(H, **targets)

    station = thpofdma.base_station(
        SETTINGS, slow_scheme, qam=4, code_rate=0.5, resend=False, real_time=real_time
    )
    air = thpofdma.mimo_channel(
        np.eye(2).reshape(2, 1, 2, 1), 0, 0, 0, DOPPLER / SETTINGS.frame_len
    )
    terminals = [thpofdma.terminal(SETTINGS, user) for user in range(2)]
    courier = Courier(["packets"])
    for index, terminal in enumerate(terminals):
        graph.connect((station, index), (air, index), (sink, index))
        graph.connect((source, index), terminal)
        graph.msg_connect(terminal, "reports", station, "reports")
        graph.msg_connect(courier, "packets", station, f"user{index}")

    with running(graph):
        for frame in range(FRAMES.stop + 6):
            wait_until(lambda at=frame: bench.device.now * PACKET >= at * SETTINGS.frame_len)
            if frame in FRAMES:
                courier.send("packets", pdu(bytes(100)))
    arrived = sum(terminal.statistics()["packets_ok"] for terminal in terminals)
    for block in (station, *terminals):
        block.disconnect_all()
    return arrived / (2 * len(FRAMES)), station.statistics()["plans_late"], bench.device.late


def test_a_station_that_waits_for_a_slow_planner_delivers_nothing():
    share, _, late_packets = delivered(real_time=False)
    assert share == 0
    assert late_packets * PACKET > 10 * SETTINGS.frame_len


def test_in_real_time_it_delivers_and_counts_its_late_plans():
    share, late_plans, _ = delivered(real_time=True)
    assert share >= 0.9
    assert late_plans >= 10
