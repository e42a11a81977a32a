"""Files and other byte streams, through the public blocks."""

import dataclasses
import random
import threading

import numpy as np
import pytest
from free_link import FreeLink, relock, restart
from gnuradio import blocks, gr
from gnuradio.pdu import pdu_to_tagged_stream
from link_bench import SMALL, pdu

from support.flow import byte_source, post, run, wait_until

SMALL_3 = dataclasses.replace(SMALL, version=3)


def contents(*sizes):
    return [random.Random(user).randbytes(size) for user, size in enumerate(sizes)]


def source_of(data):
    return byte_source(list(data))


def silence():
    return pdu_to_tagged_stream(gr.types.byte_t, "length")


def streaming(sources, sinks=None, apart=False, **options):
    link = FreeLink(SMALL_3, apart, byte_streams=True, **options)
    sinks = sinks or [blocks.vector_sink_b() for _ in sources]
    for user, (source, sink) in enumerate(zip(sources, sinks, strict=True)):
        link.near.connect(source, (link.station, user))
        link.far.connect(link.terminals[user], sink)
    return link, sinks


def arrived(sinks):
    return [bytes(sink.data()) for sink in sinks]


def pass_frames(link, count):
    end = link.count("frames") + count
    wait_until(lambda: link.count("frames") >= end)


@pytest.mark.parametrize("sizes", [(100_003, 1, 1025), (1024, 2048, 70_001)])
def test_files_arrive_to_the_last_byte_and_the_flowgraph_ends(sizes, tmp_path):
    sent = contents(*sizes)
    for user, data in enumerate(sent):
        (tmp_path / f"in{user}").write_bytes(data)
    link, _ = streaming(
        [blocks.file_source(1, str(tmp_path / f"in{user}")) for user in range(3)],
        [blocks.file_sink(1, str(tmp_path / f"out{user}")) for user in range(3)],
    )
    run(link.near)
    link.__exit__()
    assert [(tmp_path / f"out{user}").read_bytes() for user in range(3)] == sent


def test_an_empty_stream_ends_too():
    sent = contents(0, 5000, 0)
    link, sinks = streaming([source_of(data) for data in sent])
    run(link.near)
    link.__exit__()
    assert arrived(sinks) == sent


def test_a_silent_stream_holds_up_no_other_and_a_lone_byte_does_not_wait():
    sent = contents(0, 3, 60_001)
    quiet = silence()
    link, sinks = streaming([quiet, *map(source_of, sent[1:])])
    with link:
        wait_until(lambda: arrived(sinks) == sent)
        post(quiet, "pdus", pdu(b"!"))
        wait_until(lambda: arrived(sinks)[0] == b"!")


def test_an_endless_stream_is_read_only_as_fast_as_it_is_sent():
    sources = [byte_source(range(251), repeat=True) for _ in range(3)]
    link, sinks = streaming(sources)
    with link:
        pass_frames(link, 200)
        ahead = [source.nitems_written(0) for source in sources]
    for read, data in zip(ahead, arrived(sinks), strict=True):
        assert data == bytes(index % 251 for index in range(len(data)))
        assert len(data) > 20_000
        # GNU Radio's own buffer, one reading of it, and the frames that wait or are under way.
        assert read - len(data) < 2 * 2**16 + 30_000


@pytest.mark.parametrize("interrupt", [relock, restart])
@pytest.mark.parametrize("ends", ["both", "station", "terminals"])
def test_no_byte_is_lost_to_a_lock_or_a_stop(ends, interrupt):
    sent = contents(200_001, 150_000, 999)
    link, sinks = streaming([source_of(data) for data in sent], apart=ends != "both")
    with link:
        for mark in range(2000, 100_000, 20_000):
            wait_until(lambda mark=mark: len(sinks[0].data()) > mark)
            interrupt(link.far if ends == "terminals" else link.near, link.station)
        wait_until(lambda: sum(map(len, arrived(sinks))) >= sum(map(len, sent)))
    assert arrived(sinks) == sent


def test_a_stream_waits_for_a_user_that_has_left(capfd):
    sent = contents(100_000, 100_000, 100_000)
    link, sinks = streaming([source_of(data) for data in sent], max_report_age=20)
    with link:
        wait_until(lambda: len(sinks[1].data()) > 5000)
        link.air.set_noise_power([1e-3, 1e3, 1e-3])
        wait_until(lambda: arrived(sinks)[::2] == sent[::2])
        link.air.set_noise_power(1e-3)
        wait_until(lambda: len(sinks[1].data()) >= len(sent[1]))
    assert arrived(sinks) == sent
    assert "user 1 has stopped reporting; its byte stream waits" in "".join(capfd.readouterr())


class Valve(gr.sync_block):
    def __init__(self):
        super().__init__("valve", [np.uint8], None)
        self.opened, self.bytes = threading.Event(), bytearray()

    def work(self, inputs, _):
        if not self.opened.wait(0.05):
            return 0
        self.bytes += inputs[0].tobytes()
        return len(inputs[0])


def test_an_output_that_is_not_read_stops_its_own_stream_and_loses_nothing():
    sent = contents(1_250_000, 0, 3000)
    late, valve = silence(), Valve()
    sinks = [valve, blocks.vector_sink_b(), blocks.vector_sink_b()]
    link, _ = streaming([source_of(sent[0]), silence(), late], sinks)
    with link:
        wait_until(lambda: link.count("bytes_sent")[0] > 2**20 + 2**16)
        pass_frames(link, 100)
        assert link.count("bytes_sent")[0] < 2**20 + 2**16 + 20_000
        post(late, "pdus", pdu(sent[2]))
        wait_until(lambda: arrived(sinks[2:]) == sent[2:])
        valve.opened.set()
        wait_until(lambda: len(valve.bytes) >= len(sent[0]))
    assert valve.bytes == sent[0]
