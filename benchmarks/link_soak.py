"""Runs a closed link freely on a moving channel for many frames, and watches the process's memory.

All users are offered traffic throughout. User 0 is sound, user 1 reports but never acknowledges,
and no report of user 2 arrives. It exits 1 if the memory grows by over 2 MiB.
"""

import argparse
import os
import random
import struct
import sys
import time
import zlib
from pathlib import Path

import pmt
from gnuradio import blocks, gr, pdu, thpofdma
from gnuradio.thpofdma.flowgraphs.link import with_spread

SHAPE = 16, 3, 2, 4
NEVER_ACKNOWLEDGES, NEVER_REPORTS = 1, 2
ACKNOWLEDGEMENT_AT = 52  # in a report; docs/link-formats.md
MAX_GROWTH_MIB = 2.0
LOOKS = 10


class Drain(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("drain", in_sig=None, out_sig=None)
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.discard)

    def discard(self, _: object) -> None:
        pass


class Lossy(gr.basic_block):
    """Drops a fifth of the reports, so that the predictor meets every pattern of ages."""

    def __init__(self, seed: int, strips: bool) -> None:
        super().__init__("lossy", in_sig=None, out_sig=None)
        self._port, self._random, self._strips = pmt.intern("reports"), random.Random(seed), strips
        self.message_port_register_in(self._port)
        self.message_port_register_out(self._port)
        self.set_msg_handler(self._port, self.relay)

    def relay(self, report: object) -> None:
        if self._random.random() < 0.8:
            self.message_port_pub(self._port, unacknowledging(report) if self._strips else report)


def unacknowledging(report: object) -> object:
    data = bytes(pmt.u8vector_elements(pmt.cdr(report)))
    end = ACKNOWLEDGEMENT_AT + 1 + data[ACKNOWLEDGEMENT_AT]
    body = data[:ACKNOWLEDGEMENT_AT] + b"\0" + data[end:-4]
    return pmt.init_u8vector(len(body) + 4, list(body + struct.pack("<I", zlib.crc32(body))))


def resident_mib() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def main(frames: int, link_version: int, byte_streams: bool) -> int:
    settings = thpofdma.LinkSettings(*SHAPE, data_symbols=64, version=link_version)
    n_subcarriers, n_users, n_rx, n_tx = SHAPE
    taps = thpofdma.Scenario(n_subcarriers, n_rx, n_tx, 2.5e6, n_users).draw_taps(0)
    graph = gr.top_block(catch_exceptions=False)
    station = thpofdma.base_station(settings, byte_streams=byte_streams)
    air = thpofdma.mimo_channel(with_spread(taps, 20), 1e-3, doppler=0.02 / settings.frame_len)
    for antenna in range(n_tx):
        graph.connect((station, antenna), (air, antenna))
    pace = blocks.message_strobe(pmt.PMT_T, 1)
    drain = Drain()
    terminals = [thpofdma.terminal(settings, user, 1, byte_streams) for user in range(n_users)]
    transports = [
        Lossy(user, strips=user == NEVER_ACKNOWLEDGES and link_version > 2)
        for user in range(NEVER_REPORTS)
    ]
    for terminal, transport in zip(terminals, transports, strict=False):
        graph.msg_connect(terminal, "reports", transport, "reports")
        graph.msg_connect(transport, "reports", station, "reports")
    for user, terminal in enumerate(terminals):
        for antenna in range(n_rx):
            graph.connect((air, user * n_rx + antenna), (terminal, antenna))
        if byte_streams:
            graph.connect(blocks.null_source(gr.sizeof_char), (station, user))
            graph.connect(terminal, blocks.null_sink(gr.sizeof_char))
        else:
            packets = pdu.random_pdu(20, 200, 255, 1)
            graph.msg_connect(pace, "strobe", packets, "generate")
            graph.msg_connect(packets, "pdus", station, f"user{user}")
        graph.msg_connect(terminal, "stats", drain, "in")
        for port, kind, size in (
            ("packets", gr.types.byte_t, gr.sizeof_char),
            ("symbols", gr.types.complex_t, gr.sizeof_gr_complex),
        ):
            unpack = pdu.pdu_to_tagged_stream(kind, "length")
            graph.msg_connect(terminal, port, unpack, "pdus")
            graph.connect(unpack, blocks.null_sink(size))

    graph.start()
    sizes = []
    for look in range(1, LOOKS + 1):
        while (sent := station.statistics())["frames"] < look * frames // LOOKS:
            time.sleep(0.1)
        sizes.append(resident_mib())
        print(f"frame {sent['frames']:7}  plans {sent['plans']:6}  {sizes[-1]:.1f} MiB", flush=True)
    graph.stop()
    graph.wait()
    for terminal in terminals:
        heard = terminal.statistics()
        keys = ("user", "frames", "bad_headers", "packets_ok", "packets_lost")
        print(", ".join(f"{key} {heard[key]}" for key in keys))
    for key in ("packets_unconfirmed", "bytes_resent", "dropped_queue_full", "reports_malformed"):
        print(key, sent[key])
    return int(max(sizes) - sizes[0] > MAX_GROWTH_MIB)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("frames", type=int, nargs="?", default=100_000)
    parser.add_argument("--link-version", type=int, default=3)
    parser.add_argument("--byte-streams", action="store_true", help="in place of packets")
    sys.exit(main(**vars(parser.parse_args())))
