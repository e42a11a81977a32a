"""The base station running freely, as it does before a radio."""

import dataclasses
import gc
import threading
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, thpofdma
from gnuradio import pdu as pdu_blocks
from gnuradio.thpofdma import InputError, base_station, terminal
from gnuradio.thpofdma.link import composite
from link_bench import SMALL, SMALL_2, make_report, messages, payload, pdu, read_report, taps_for

from support.flow import new_graph, run, running, sinks_on, wait_until
from support.reference import gaussian

FOR_EVER = 10**6  # frames, so that no load on the machine makes a report stale


@pytest.fixture(autouse=True)
def _free_the_blocks():
    yield
    for block in list(composite._connected):
        block.disconnect_all()


class Bench:
    """A base station that is reached only through its ports."""

    def __init__(self, settings=SMALL, listeners=(), doppler=0, **options):
        self.graph = new_graph()
        self.station = base_station(settings, max_report_age=FOR_EVER, **options)
        self.air = thpofdma.mimo_channel(taps_for(settings), 1e-4, doppler=doppler)
        self.terminals = []
        self.stats = blocks.message_debug()
        self.graph.msg_connect(self.station, "stats", self.stats, "store")
        for antenna in range(settings.n_tx):
            self.graph.connect((self.station, antenna), (self.air, antenna))
        self.inboxes = {}
        for user in range(settings.n_users):
            outputs = range(user * settings.n_rx, (user + 1) * settings.n_rx)
            sink = blocks.null_sink(gr.sizeof_gr_complex)
            if user in listeners:
                sink, self.inboxes[user] = terminal(settings, user), blocks.message_debug()
                self.terminals.append(sink)
                self.graph.msg_connect(sink, "reports", self.station, "reports")
                self.graph.msg_connect(sink, "packets", self.inboxes[user], "store")
            for antenna, output in enumerate(outputs):
                self.graph.connect((self.air, output), (sink, antenna))

    def inlet(self, port):
        relay = Relay()
        self.graph.msg_connect(relay, "out", self.station, port)
        return lambda message: relay.message_port_pub(pmt.intern("out"), message)

    def count(self, key):
        return self.station.statistics()[key]


class Relay(gr.basic_block):
    def __init__(self):
        super().__init__("relay", None, None)
        self.message_port_register_out(pmt.intern("out"))


def first_frames(count, **options):
    graph = new_graph()
    station = base_station(SMALL, **options)
    heads = [blocks.head(gr.sizeof_gr_complex, count * SMALL.frame_len) for _ in range(4)]
    sinks = []
    for antenna, head in enumerate(heads):
        graph.connect((station, antenna), head)
        sinks += sinks_on(graph, head, 1)
    run(graph)
    return np.array(sinks[0].data()), station.statistics()


def test_a_lone_packet_arrives_while_one_user_is_idle_and_one_absent():
    bench = Bench(listeners=[0, 1])
    send = bench.inlet("user1")
    text = bytes(range(256)) * 8  # many frames long
    with running(bench.graph):
        wait_until(lambda: bench.count("served") == [0, 1])
        send(pdu(text))
        wait_until(bench.inboxes[1].num_messages)
        wait_until(bench.stats.num_messages)
    assert [payload(packet) for packet in messages(bench.inboxes[1])] == [text]
    assert bench.inboxes[0].num_messages() == 0
    assert bench.count("packets_sent") == [0, 1, 0]
    assert pmt.to_python(messages(bench.stats)[0])["served"] in ([0], [1], [0, 1])


def test_a_base_station_that_only_its_flowgraph_holds_goes_on_planning():
    bench = Bench(listeners=[0])
    del bench.station
    gc.collect()
    with running(bench.graph):
        wait_until(bench.stats.num_messages)
    assert pmt.to_python(messages(bench.stats)[0])["served"] == [0]


def test_a_lone_users_port_needs_no_number():
    bench = Bench(dataclasses.replace(SMALL, n_users=1))
    send = bench.inlet("user")
    with running(bench.graph):
        send(pdu(b"waits"))
        wait_until(lambda: bench.count("packets_waiting") == [1])


def test_queues_are_bounded_and_each_cause_of_a_drop_is_counted_and_logged_once(capfd):
    bench = Bench(queue_len=5)
    full, misused = bench.inlet("user0"), bench.inlet("user2")
    with running(bench.graph):
        for _ in range(12):
            full(pdu(b"waits"))
        for junk in (pdu(b""), pdu(bytes(16385)), pmt.intern("text"), pmt.PMT_NIL):
            misused(junk)
        wait_until(lambda: bench.count("packets_dropped") == [7, 0, 4])
    assert bench.count("packets_waiting") == [5, 0, 0]
    causes = ("queue_full", "bad_size", "not_pdu")
    assert [bench.count(f"dropped_{cause}") for cause in causes] == [
        [7, 0, 0],
        [0, 0, 2],
        [0, 0, 2],
    ]
    printed = "".join(capfd.readouterr())
    assert [printed.count(text) for text in ("queue is full", "over 16384", "no byte PDU")] == [
        1
    ] * 3


@pytest.mark.parametrize("settings", [SMALL, SMALL_2])
def test_on_a_still_channel_planning_never_stalls_the_samples_and_builds_no_backlog(settings):
    bench = Bench(settings, listeners=[0])
    planning, go_on = threading.Event(), threading.Event()
    decide = bench.station._planner.controller.decide

    def slowly(*reports):
        planning.set()
        go_on.wait(60)
        return decide(*reports)

    bench.station._planner.controller.decide = slowly
    with running(bench.graph):
        assert planning.wait(60)
        enough = bench.count("reports_accepted") + 50
        wait_until(lambda: bench.count("reports_accepted") > enough)
        assert bench.station._planner.nmsgs(pmt.intern("due")) <= 1
        assert bench.count("plans") == 0
        go_on.set()
        wait_until(lambda: bench.count("served") == [0])


def test_shedding_is_announced():
    bench = Bench()
    report = bench.inlet("reports")
    H = gaussian(np.random.default_rng(0), 3, 16, 2, 4)
    with running(bench.graph):
        for user, noise_power in enumerate([1e-4, 1, 1e-4]):
            report(pdu(make_report(H[user], user, 0, noise_power)))

        def announced():
            news = [pmt.to_python(message) for message in messages(bench.stats)]
            return news and (news[-1]["served"], news[-1]["shed"]) == ([0, 2], [1])

        wait_until(announced)
    assert bench.count("data_dbfs") < -15


def test_a_scheme_that_fails_is_logged_once_and_the_frames_go_on(capfd):
    def broken(H, **targets):
        raise ZeroDivisionError("my mistake")

    bench = Bench(listeners=[0], scheme=broken)
    with running(bench.graph):
        wait_until(lambda: bench.count("reports_accepted") > 20)
    assert bench.count("served") == []
    assert "".join(capfd.readouterr()).count("my mistake") == 1


@pytest.mark.parametrize("order", [[24, 24, 8, 8], [24, 8, 24, 8], [8, 8, 24, 24]])
def test_shares_that_fit_are_accepted_in_any_order(order):
    assert (
        base_station(thpofdma.LinkSettings(32, 4, 2, 4), subcarriers=order).statistics()["frames"]
        == 0
    )


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_report_is_accepted(version):
    report = Path(__file__).with_name("data").joinpath(f"report-v{version}.bin").read_bytes()
    bench = Bench(thpofdma.LinkSettings(32, 2, 2, 4, data_symbols=64, version=version))
    send = bench.inlet("reports")
    with running(bench.graph):
        wait_until(lambda: bench.count("frames") > read_report(report)[2])
        send(pdu(report))
        wait_until(lambda: bench.count("served") == [1])


def test_on_a_moving_channel_every_frame_has_a_plan_made_for_it():
    bench = Bench(SMALL_2, listeners=[0, 1], doppler=0.02 / SMALL_2.frame_len)
    with running(bench.graph):
        wait_until(lambda: min(each.statistics()["frames"] for each in bench.terminals) > 30)
        before = bench.station.statistics()
        wait_until(lambda: bench.count("frames") > before["frames"] + 50)
        after = bench.station.statistics()
    assert after["plans"] - before["plans"] >= after["frames"] - before["frames"] - 2
    assert after["plan_frame"] == after["frames"] - 1


def test_a_source_of_reports_that_ends_does_not_end_the_base_station():
    bench = Bench()
    source = blocks.vector_source_b([0] * 8)
    tagged = blocks.stream_to_tagged_stream(1, 1, 8, "length")
    reports = pdu_blocks.tagged_stream_to_pdu(gr.types.byte_t, "length")
    bench.graph.connect(source, tagged, reports)
    for port in ("reports", "user0", "targets"):
        bench.graph.msg_connect(reports, "pdus", bench.station, port)
    with running(bench.graph):
        wait_until(lambda: bench.count("reports_malformed") == 1)
        enough = bench.count("frames") + 100
        wait_until(lambda: bench.count("frames") > enough)


@pytest.mark.parametrize("backoff_db", [15, 30])
def test_the_level_keeps_its_back_off_and_a_finite_flowgraph_ends(backoff_db):
    samples, counts = first_frames(2, backoff_db=backoff_db)
    head = samples[: 37 * (SMALL.fft_len + SMALL.cp_len)]
    assert 10 * np.log10(np.mean(abs(head) ** 2)) == pytest.approx(-backoff_db, abs=0.3)
    assert counts["clipped"] == 0


def test_what_exceeds_full_scale_is_clipped_and_counted():
    samples, counts = first_frames(1, backoff_db=0)
    parts = abs(samples.view(float))
    assert parts.max() == 1
    assert counts["clipped"] >= (parts == 1).sum() > 100


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"scheme": "thp"}, "scheme"),
        ({"mse": 0}, "mse"),
        ({"qam": 8}, "qam"),
        ({"streams": 3}, "streams"),
        ({"subcarriers": 16}, "subcarriers"),
        ({"backoff_db": -1}, "backoff_db"),
        ({"backoff_db": np.nan}, "backoff_db"),
        ({"max_report_age": 0}, "max_report_age"),
        ({"queue_len": 0}, "queue_len"),
        ({"queue_len": None}, "queue_len"),
        ({"scheme": "thp-tx", "streams": 1}, "thp-tx"),
        ({"scheme": "thp-loaded"}, "version=2"),
        ({"packet_loss": 0.01}, "version=2"),
        ({"bits": 8}, "thp-loaded"),
        ({"csi_error": -25}, "csi_error"),
        ({"settings": SMALL_2, "packet_loss": 1}, "packet_loss"),
        ({"settings": SMALL_2, "packet_loss": 0.01, "adapt": False}, "adapt"),
    ],
)
def test_absurd_parameters_fail_in_the_constructor(options, named):
    with pytest.raises(InputError, match=named):
        base_station(**{"settings": SMALL} | options)


def test_a_fault_in_planning_is_counted_and_holds_up_no_frame(capfd):
    bench = Bench(SMALL_2, listeners=[0], doppler=0.02 / SMALL_2.frame_len)
    controller = bench.station._planner.controller
    decide = controller.decide
    with running(bench.graph):
        for outage in (1, 2):
            controller.decide, enough = decide, bench.count("plans") + 30
            wait_until(lambda enough=enough: bench.count("plans") > enough)
            controller.decide, enough = None, bench.count("frames") + 20
            wait_until(lambda enough=enough: bench.count("frames") > enough)
            assert bench.count("plans_failed") >= outage
    printed = "".join(capfd.readouterr())
    assert printed.count("keeping the last plan") == 2
    assert "does not answer" not in printed


@pytest.mark.parametrize("settings", [SMALL, SMALL_2])
def test_targets_change_while_it_runs(settings, capfd):
    bench = Bench(settings, listeners=[0, 1, 2])
    send = bench.inlet("targets")
    with running(bench.graph):
        wait_until(lambda: bench.count("bits") == [64] * 3)
        assert bench.station.set_targets(qam=[4, 16, 64])
        wait_until(lambda: bench.count("bits") == [32, 64, 96])
        send(pmt.to_pmt({"subcarriers": 4}))
        wait_until(lambda: bench.count("bits") == [16, 32, 48])
        assert not bench.station.set_targets(qam=8)
        for junk in (pmt.to_pmt({"speed": 1}), pmt.to_pmt({"scheme": "os:abort"}), pmt.PMT_T):
            send(junk)
        wait_until(lambda: bench.count("targets_refused") == 4)
        assert bench.count("bits") == [16, 32, 48]
        send(pmt.cons(pmt.intern("backoff_db"), pmt.from_double(60)))
        wait_until(lambda: bench.count("data_dbfs") <= -60)
    assert "".join(capfd.readouterr()).count("keeping the last targets") == 4


def test_reports_that_are_not_connected_get_one_warning(capfd):
    bench = Bench()
    with running(bench.graph):
        wait_until(lambda: bench.count("frames") > 400)
        enough = bench.count("plans") + 3
        wait_until(lambda: bench.count("plans") > enough)
    assert "".join(capfd.readouterr()).count("connect each terminal's `reports`") == 1


@pytest.mark.parametrize(
    ("version", "n_subcarriers", "named"), [(1, 16, "version"), (2, 32, "subcarriers")]
)
def test_reports_for_other_settings_get_one_warning(version, n_subcarriers, named, capfd):
    bench = Bench(SMALL_2)
    send = bench.inlet("reports")
    with running(bench.graph):
        for frame in range(3):
            send(pdu(make_report(np.ones((n_subcarriers, 2, 4)), 0, frame, version=version)))
        wait_until(lambda: bench.count("reports_malformed") == 3)
    (warning,) = [line for line in "".join(capfd.readouterr()).splitlines() if "another" in line]
    assert named in warning
    assert "the same LinkSettings" in warning


def test_an_unwired_antenna_is_blamed_on_the_base_station():
    graph = new_graph()
    graph.connect(base_station(SMALL), blocks.null_sink(gr.sizeof_gr_complex))
    with pytest.raises(RuntimeError, match="base_station"):
        graph.start()
