"""What the link's tests share: a small link, and ways to run its two ends apart."""

import dataclasses
import functools
import struct
import zlib

import numpy as np
import pmt
from gnuradio import blocks
from gnuradio.thpofdma import LinkSettings, Scenario, terminal
from gnuradio.thpofdma.flowgraphs.link import Impairments, build_link, with_spread
from gnuradio.thpofdma.flowgraphs.link.stepping import wait_for

from support.flow import new_graph, run

SMALL = LinkSettings(16, 3, 2, 4, data_symbols=64)
SMALL_2 = dataclasses.replace(SMALL, version=2)
PACKETS_A_FRAME = 2
QUALITY = "<ffIIII"


def taps_for(settings, spread_db=10, seed=0):
    n_subcarriers, n_users, n_rx, n_tx = settings.shape
    scenario = Scenario(n_subcarriers, n_rx, n_tx, 2.5e6, n_users)
    return with_spread(scenario.draw_taps(seed), spread_db)


def small_link(settings=SMALL, impairments=None, **options):
    """Each frame is planned on the one before, unless told otherwise."""
    options.setdefault("report_delay", 1)
    return build_link(settings, taps_for(settings), impairments or Impairments(0.3), **options)[0]


def pdu(payload):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload)))


def payload(message):
    return bytes(pmt.u8vector_elements(pmt.cdr(message)))


def label(message, key):
    return pmt.to_python(pmt.car(message))[key]


def messages(store):
    return [store.get_message(index) for index in range(store.num_messages())]


def sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


def make_report(H, user, frame, noise_power=1.0, version=1, quality=(0,) * 6):
    """As docs/link-formats.md lays it out. H is (N, N_R, N_T)."""
    fields = struct.pack("<4sHHBBHIf", b"THPR", version, *H.shape, user, frame, noise_power)
    if version > 1:
        fields += struct.pack(QUALITY, *quality)
    return sealed(fields + H.astype("<c8").tobytes())


def read_report(data):
    _, version, *shape, user, frame, noise_power = struct.unpack_from("<4sHHBBHIf", data)
    assert data == sealed(data[:-4])
    H = np.frombuffer(data[20 if version == 1 else 44 : -4], "<c8").reshape(shape)
    return H, user, frame, noise_power


def read_quality(data):
    """Distortion, MSE, its frame, failed blocks, packets delivered and packets lost."""
    return struct.unpack_from(QUALITY, data, 20)


def without(user):
    """A transport that loses one user's reports."""
    return lambda reports: [each for each in reports if read_report(payload(each))[1] != user]


def jam_data(link, noise_power):
    """Steps through a frame whose data, and not its head, are hit by this much noise."""
    end = (2 * link.frames + 1) * link.settings.frame_len // 2
    link.air.channel.set_noise_power(noise_power)
    link._gate.open_to(end)
    wait_for(lambda: link.air.channel.nitems_written(0) >= end)
    link.air.channel.set_noise_power(1)
    return link.step()


def numbered(frame, index):
    return f"frame {frame:3} packet {index}".encode()


def watch(link, ends):
    sinks = [blocks.vector_sink_c() for _ in ends]
    for end, sink in zip(ends, sinks, strict=True):
        link.graph.connect(end, sink)
    return sinks


@functools.cache
def heard(frames=12, user=0, cfo=0.3, settings=SMALL, **options):
    """A user's samples (N_R, time) and the packets in them, which start in frame 1."""
    link = small_link(settings, Impairments(cfo), **options)
    sinks = watch(link, link.antennas[user])
    link.listeners += [(user, sink) for sink in sinks]
    sent = []
    with link:
        for frame in range(1, frames):
            for index in range(PACKETS_A_FRAME):
                sent.append(numbered(frame, index))
                link.send(user, sent[-1])
            link.step()
        link.step()
    length = link.air.arrived(user, frames * settings.frame_len)
    samples = np.array([sink.data()[:length] for sink in sinks], np.complex64)
    samples.flags.writeable = False
    return samples, sent


def receive(samples, settings=SMALL, user=0, max_items=10**8, front_end=list):
    """Plays samples to a terminal. Returns its messages by port, and its statistics."""
    graph = new_graph()
    receiver = terminal(settings, user)
    for antenna, values in enumerate(samples):
        source = blocks.vector_source_c(np.asarray(values, np.complex64).tolist())
        graph.connect(source, *front_end(), (receiver, antenna))
    stores = {port: blocks.message_debug() for port in ("packets", "reports", "stats", "symbols")}
    for port, store in stores.items():
        graph.msg_connect(receiver, port, store, "store")
    run(graph, max_items)
    receiver.disconnect_all()
    return {port: messages(store) for port, store in stores.items()}, receiver.statistics()


def delivered(samples, **options):
    return [payload(packet) for packet in receive(samples, **options)[0]["packets"]]
