"""A link that runs as fast as it can, in one flowgraph or with one for each end."""

import threading

import numpy as np
import pmt
from gnuradio import blocks, gr, thpofdma
from gnuradio.thpofdma.flowgraphs.link.stepping import Courier
from link_bench import messages, payload, taps_for

from support.flow import new_graph


def relock(graph, station):
    """Like `restart`, returns the number of a frame that began after the interruption."""
    graph.lock()
    graph.unlock()  # the blocks run until here
    return station.statistics()["frames"]


def restart(graph, station):
    graph.stop()
    graph.wait()
    frame = station.statistics()["frames"]
    graph.start()
    return frame


class Cable:
    """Carries samples from one flowgraph to another. While one end is stopped, the other waits."""

    def __init__(self, antennas):
        self.full, self.empty, self.samples = threading.Semaphore(0), threading.Semaphore(1), None
        cable = self

        class Sink(gr.sync_block):
            def work(self, inputs, _):
                if not cable.empty.acquire(timeout=0.01):
                    return 0
                cable.samples = np.array([each[:2048] for each in inputs])
                cable.full.release()
                return min(len(inputs[0]), 2048)

        class Source(gr.sync_block):
            def work(self, _, outputs):
                if not cable.full.acquire(timeout=0.2):
                    return 0
                count = cable.samples.shape[1]
                for output, samples in zip(outputs, cable.samples, strict=True):
                    output[:count] = samples
                cable.empty.release()
                return count

        self.sink = Sink("cable", [np.complex64] * antennas, None)
        self.source = Source("cable", None, [np.complex64] * antennas)
        self.source.set_output_multiple(2048)


class Uplink(gr.basic_block):
    def __init__(self, courier):
        super().__init__("uplink", None, None)
        self.courier = courier
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.forward)

    def forward(self, report):
        self.courier.send("reports", report)


class FreeLink:
    """Runs within a `with`. The station is in the flowgraph `near`, and the terminals in `far`."""

    def __init__(self, settings, apart=False, **options):
        _, n_users, n_rx, n_tx = settings.shape
        self.near = near = new_graph()
        self.far = far = new_graph() if apart else near
        self.station = station = thpofdma.base_station(settings, **options)
        self.air = air = thpofdma.mimo_channel(taps_for(settings), 1e-3)
        ports = ["reports", *(f"user{user}" for user in range(n_users))]
        self.courier = Courier(ports)
        streams = options.get("byte_streams", False)
        for port in ports if apart or not streams else ():  # a courier never ends by itself
            near.msg_connect(self.courier, port, station, port)
        self._cable, self._uplink = Cable(n_tx), Uplink(self.courier)
        for antenna in range(n_tx):
            if apart:
                near.connect((station, antenna), (self._cable.sink, antenna))
                far.connect((self._cable.source, antenna), (air, antenna))
            else:
                near.connect((station, antenna), (air, antenna))
        self.terminals = [thpofdma.terminal(settings, user, 1, streams) for user in range(n_users)]
        self.inboxes = [blocks.message_debug() for _ in range(n_users)]
        uplink = (self._uplink, "in") if apart else (station, "reports")
        for user, terminal in enumerate(self.terminals):
            for antenna in range(n_rx):
                far.connect((air, n_rx * user + antenna), (terminal, antenna))
            far.msg_connect(terminal, "reports", *uplink)
            far.msg_connect(terminal, "packets", self.inboxes[user], "store")

    def __enter__(self):
        for graph in {self.near, self.far}:
            graph.start()
        return self

    def __exit__(self, *_):
        for graph in {self.near, self.far}:
            graph.stop()
            graph.wait()
        for block in (self.station, *self.terminals):
            block.disconnect_all()

    def count(self, key):
        return self.station.statistics()[key]

    def received(self):
        return [[payload(packet) for packet in messages(inbox)] for inbox in self.inboxes]
