"""Version 3's queues and acknowledgements, with a script in place of the air."""

import json
import random
import struct
from collections import deque
from pathlib import Path

import pytest
from gnuradio.thpofdma import _traffic
from hypothesis import given
from hypothesis import strategies as st

PLACES = 16384  # of a packet
LAST, PLACED, OLDEST = 0x1000, 0x2000, 0x4000
STORED = Path(__file__).with_name("data") / "packets-v3.json"


def new_outbox(resend=True, frame_bytes=10_000, queue_len=2**20):
    return _traffic.Outbox(1, queue_len, True, resend, False, frame_bytes)


def new_receiver():
    return _traffic.PacketReceiver(0, True)


def fragment(flags, data=b"", place=None):
    """As docs/traffic.md lays it out."""
    if place is None:
        return struct.pack("<H", len(data) | flags) + data
    return struct.pack("<HI", len(data) | flags | PLACED, place) + data


def receipt(*places, paused=False):
    return struct.pack(f"<B{len(places)}I", paused, *places)


class Script:
    """One user's two ends. A report shapes the frame that comes `delay` after its own."""

    def __init__(self, delay=2, **options):
        self.outbox, self.receiver = new_outbox(**options), new_receiver()
        self.frame, self.offered, self.got, self.numbers = 0, [], [], []
        self.reports = deque([None] * (delay - 1))
        self.random = random.Random(0)
        self.run(delay)

    def offer(self, *sizes):
        for size in sizes:
            self.offered.append(self.random.randbytes(size))
            self.outbox.push(0, self.offered[-1])

    def step(self, blocks=4, size=100, failed=(), heard=True, reported=True):
        payload = self.outbox.fill(0, self.frame, blocks, size)
        report = self.frame, self.receiver.acknowledgement()
        self.reports.append(report if heard and reported else None)
        if heard:
            intact = [block not in failed for block in range(blocks)]
            for number, packet in self.receiver.read(self.frame % 2**32, payload, intact):
                self.numbers.append(number)
                self.got.append(packet)
        if due := self.reports.popleft():
            self.outbox.acknowledge(0, *due)
        self.frame += 1
        return payload

    def run(self, frames, **options):
        for _ in range(frames):
            self.step(**options)

    def stumble(self, frames, loss=0.3, blocks=6, sizes=(7, 13, 60, 500, 1052)):
        """Blocks, frames and reports are lost, and the blocks' size and number change."""
        chance = self.random.random
        for _ in range(frames):
            count = self.random.randint(0, blocks)
            failed = [block for block in range(count) if chance() < loss]
            self.step(count, self.random.choice(sizes), failed, chance() > loss, chance() > loss)

    def drain(self, **options):
        for _ in range(2000):
            if not self.count("packets_waiting") + self.count("packets_unconfirmed"):
                return
            self.step(**{"size": 1000} | options)
        pytest.fail("the queue never emptied")

    def count(self, key):
        return self.outbox.count()[key][0]

    @property
    def lost(self):
        return self.receiver.count()[1]


def test_blocks_and_acknowledgements_are_as_documented():
    link = Script()
    link.offer(10, 30, 5)
    a, b, c = link.offered
    assert link.receiver.acknowledgement() == b""
    assert link.step(3, 30, failed=[1]) == (
        fragment(LAST | OLDEST, a, 0)
        + fragment(0, b[:12])
        + fragment(LAST, b[12:], PLACES + 12)
        + fragment(0, c[:4])
        + fragment(LAST, c[4:], 2 * PLACES + 4).ljust(30, b"\0")
    )
    assert link.receiver.acknowledgement() == receipt(PLACES + 12, 2 * PLACES + 4, 3 * PLACES)
    assert link.receiver.count()[3] == 12 + 1
    assert link.step(1, 13) == fragment(OLDEST, b"", 0).ljust(13, b"\0")
    link.step()
    again = fragment(LAST | OLDEST, b[12:], PLACES + 12) + fragment(0, c[:4])
    assert link.step(1, 40) == again.ljust(40, b"\0")
    assert link.got == [a, b, c]


def test_stored_blocks_give_their_packets_and_acknowledgements():
    stored = json.loads(STORED.read_text())
    receiver, packets = new_receiver(), []
    for number, frame in enumerate(stored["frames"]):
        packets += receiver.read(number, bytes.fromhex(frame["blocks"]), frame["intact"])
        assert receiver.acknowledgement().hex() == frame["acknowledgement"]
    assert [packet.decode() for _, packet in packets] == stored["packets"]


@given(st.integers(0, 2**32), st.integers(1, 6), st.sampled_from([0.05, 0.3, 0.6]))
def test_packets_arrive_once_and_in_order_whatever_is_lost(seed, delay, loss):
    link = Script(delay)
    link.random.seed(seed)
    for _ in range(10):
        link.offer(*link.random.choices([1, 2, 90, 1000, 16383, 16384], [9, 9, 9, 9, 1, 1], k=8))
        link.stumble(15, loss)
    link.drain()
    assert link.got == link.offered
    assert link.numbers == list(range(80))
    assert link.receiver.count()[:2] == (80, 0)
    assert link.count("packets_sent") == 80
    assert link.count("bytes_sent") == sum(map(len, link.offered))


@pytest.mark.parametrize("delay", [1, 2, 5])
def test_only_what_was_lost_is_sent_again_and_at_the_first_report(delay):
    link = Script(delay)
    link.offer(*[94] * 12)  # one in each block
    link.step(12, 100, failed=[1, 4, 5])
    link.run(delay)
    assert link.got == link.offered[:1]
    assert link.receiver.count()[3] == 8 * 94
    link.step()
    assert link.got == link.offered
    link.run(10)
    assert link.count("bytes_resent") == 3 * 94
    assert link.receiver.count() == (12, 0, 3, 0)


def test_more_gaps_than_a_report_holds_are_mended_without_waste():
    link = Script()
    link.offer(*[94] * 200)
    link.step(200, failed=range(1, 200, 2))
    assert len(link.receiver.acknowledgement()) == 253
    link.drain(blocks=40, size=100)
    assert link.got == link.offered
    assert link.count("bytes_resent") == 100 * 94


def test_a_lost_last_packet_comes_again_with_nothing_behind_it():
    link = Script()
    link.offer(20)
    link.step(heard=False)
    link.run(3)
    assert link.got == link.offered


@pytest.mark.parametrize("sizes", [[1], [1000], [16384], [1] * 500, [300, 7, 2000]])
def test_a_block_of_the_backlog_carries_all_that_waits(sizes):
    link = Script()
    assert link.outbox.backlog() == [0]
    link.offer(*sizes)
    for heard in (False, True):
        (backlog,) = link.outbox.backlog()
        assert backlog <= sum(sizes) + 2 * len(sizes) + 12
        blocks = -(-backlog // 1000)
        link.step(blocks, -(-backlog // blocks) + 6 * (blocks > 1), heard=heard)
        assert link.outbox.backlog() == [0]
        link.run(2, blocks=0)
    assert link.got == link.offered


def test_numbers_and_frames_wrap():
    link = Script(frame_bytes=2**20)
    link.frame = 2**32 - 20
    for _ in range(9):
        link.offer(*[1] * 32_000)
        link.stumble(4, 0.1, 60, [1052])
        link.drain(blocks=60)
    assert link.got == link.offered
    assert link.numbers == [number % 2**16 for number in range(len(link.got))]


@pytest.mark.parametrize(("size", "most"), [(1, 32768), (998, 320)])
def test_without_reports_it_stops_at_its_window(size, most):
    link = Script()
    link.offer(*[size] * (most + 100))
    link.run(10, blocks=50, size=1000, reported=False)
    assert link.count("packets_unconfirmed") == most
    assert link.outbox.backlog() == [0]
    link.drain()
    assert link.got == link.offered


def test_a_full_terminal_gets_nothing_new():
    link = Script()
    link.offer(50)
    link.outbox.acknowledge(0, link.frame, receipt(0, paused=True))
    assert link.outbox.backlog() == [0]
    link.step()
    assert link.got == []
    link.step()
    assert link.got == link.offered


def test_without_resending_a_gap_holds_nothing_up_and_is_counted():
    link = Script(resend=False)
    link.offer(*[94] * 4, 150, 10)
    link.step(6, 100, failed=[1, 4])
    assert link.got == [link.offered[index] for index in (0, 2, 3, 5)]
    assert link.numbers == [0, 2, 3, 5]
    link.run(5)
    assert (link.lost, link.count("bytes_resent"), link.count("packets_unconfirmed")) == (2, 0, 0)


def test_departure_drops_counts_and_says_so(capfd):
    link = Script()
    link.offer(*[94] * 3)
    link.step()
    link.run(2)
    link.offer(*[94] * 10)
    link.step(failed=[0], reported=False)
    link.outbox.depart(0)
    assert link.count("dropped_departed") == 10
    assert "dropping its 10 packets" in "".join(capfd.readouterr())
    link.offer(30, 40)  # these wait for its return
    assert link.step(heard=False) == bytes(400)
    link.drain()
    assert link.got == [*link.offered[:3], *link.offered[4:7], *link.offered[-2:]]
    assert link.lost == 7


@pytest.mark.parametrize("dropped", [2**15, 2**17, 2**18 - 2**15, 2**18 - 2, 2**18])
def test_a_user_returns_however_many_packets_were_dropped(dropped):
    link = Script()
    link.offer(*[5] * 10)
    link.drain()
    for _ in range(dropped):
        link.outbox.push(0, b"x")
    link.outbox.depart(0)
    link.offer(*[5] * 10)
    link.drain()
    assert link.got == link.offered


@pytest.mark.parametrize("seed", range(20))
def test_a_new_terminal_gets_all_that_the_old_one_had_not_confirmed(seed):
    link = Script(3)
    link.random.seed(seed)
    link.offer(*[700] * 100)
    link.stumble(40)
    old, link.got, link.receiver = link.got, [], new_receiver()
    link.stumble(20)
    link.drain()
    assert old == link.offered[: len(old)]
    assert link.got == link.offered[-len(link.got) :]
    assert len(old) + len(link.got) >= 100


@pytest.mark.parametrize("first_frame", [0, 1000], ids=["earlier frames", "later frames"])
@pytest.mark.parametrize("seed", range(10))
def test_a_new_station_loses_nothing_to_what_a_terminal_has_of_the_old_one(first_frame, seed):
    link = Script()
    link.random.seed(seed)
    link.offer(*[94] * 300)
    link.stumble(seed * 3)
    link.step(100, failed=range(0, 100, 1 + seed % 4))
    old = set(link.offered)
    link.outbox, link.frame, link.offered = new_outbox(), first_frame, []
    link.reports = deque([None])
    link.offer(*[50] * 400)
    link.run(4, blocks=50, failed=range(50))
    link.drain()
    assert [packet for packet in link.got if packet not in old] == link.offered


def test_a_listener_that_joins_late_and_cannot_report_skips_what_it_missed():
    link, listener, heard = Script(), new_receiver(), []
    link.offer(*[150] * 60)
    link.run(5)
    for missed in range(30):
        frame = link.frame
        heard += listener.read(frame, link.step(), [missed != 8] * 4)
    numbers = [number for number, _ in heard]
    assert [packet for _, packet in heard] == [link.offered[number] for number in numbers]
    assert numbers == sorted(set(numbers))
    assert numbers[0] <= 13
    assert numbers[-1] == 59
    assert 2 <= listener.count()[1] == 60 - numbers[0] - len(numbers) <= 4


@pytest.mark.parametrize(
    "wrong",
    [
        b"\0",
        receipt(3 * PLACES),  # beyond what was sent
        receipt(0, PLACES, 3 * PLACES),
        receipt(0, 2 * PLACES, PLACES),
        receipt(2 * PLACES, 0),
        b"\2" + receipt(2 * PLACES)[1:],
    ],
)
def test_a_wrong_acknowledgement_confirms_nothing(wrong):
    link = Script()
    link.offer(10, 10)
    link.step(heard=False)
    link.outbox.acknowledge(0, link.frame, wrong)
    link.step()
    assert link.got == link.offered


@pytest.mark.parametrize(
    "block",
    [
        fragment(LAST | OLDEST, b"no place"),
        fragment(LAST | OLDEST, b"cut short", 0)[:-1],
        fragment(LAST | OLDEST | 0x8000, b"reserved", 0),
        fragment(LAST | OLDEST, b"too long", PLACES - 7),
    ],
)
def test_a_wrong_fragment_is_ignored(block):
    receiver = new_receiver()
    assert receiver.read(1, block, [True]) == []
    assert receiver.acknowledgement() == b""


def test_earlier_versions_tell_the_progress_of_a_packet_too():
    outbox = _traffic.Outbox(1, 1, False, True, False, 100)
    receiver = _traffic.PacketReceiver(0, False)
    outbox.push(0, bytes(250))
    progress = []
    for frame in range(3):
        receiver.read(frame, outbox.fill(0, frame, 1, 100), [True])
        progress.append(receiver.count()[3])
    assert progress == [92, 188, 0]
