"""Through the public blocks, version 3 delivers what it accepted, once and in order."""

import dataclasses
import random
import struct

import pytest
from free_link import FreeLink, relock, restart
from gnuradio import thpofdma
from gnuradio.thpofdma.flowgraphs.link import Impairments
from link_bench import SMALL, SMALL_2, label, payload, pdu, small_link

from support.flow import wait_until

SMALL_3 = dataclasses.replace(SMALL, version=3)
USERS = range(SMALL.n_users)
# The frames are a fifteenth as long as the wide case's, so this Doppler is like 8 Hz there.
ROUGH = Impairments(doppler=50, radio=thpofdma.RADIOS["b210"], report_loss=0.2, jamming=0.15)


class Exchange:
    """What a stepped link was given for each user, and what it delivered."""

    def __init__(self, link):
        self.link, self.random = link, random.Random(0)
        self.sent, self.got = [[] for _ in USERS], [[] for _ in USERS]

    def offer(self, *sizes):
        for user in USERS:
            for size in sizes:
                self.sent[user].append(self.random.randbytes(size))
                self.link.send(user, self.sent[user][-1])

    def step(self, transport=list):
        for packet in self.link.step(transport).packets:
            self.got[label(packet, "user")].append(payload(packet))

    def drain(self):
        for _ in range(100):
            self.step()
            if not any(self.count("packets_waiting") + self.count("packets_unconfirmed")):
                return
        pytest.fail("the queues never emptied")

    def count(self, key):
        return self.link.station.statistics()[key]

    def heard(self, key):
        return [terminal.statistics()[key] for terminal in self.link.terminals]


def through_rough_air(**options):
    traffic = Exchange(small_link(SMALL_3, ROUGH, report_delay=2, **options))
    with traffic.link:
        traffic.offer(1, 1500)  # before the station has had a report
        for _ in range(60):
            traffic.offer(20, 70)
            traffic.step()
        traffic.drain()
        traffic.step()
    assert min(traffic.heard("blocks_failed")) >= 3
    return traffic


@pytest.mark.parametrize("code_rate", [None, 2 / 3])
def test_nothing_is_lost_to_movement_radios_lost_reports_and_jamming(code_rate):
    traffic = through_rough_air(code_rate=code_rate)
    assert traffic.got == traffic.sent
    assert min(traffic.count("bytes_resent")) > 0
    assert traffic.heard("packets_lost") == traffic.count("packets_dropped") == [0, 0, 0]


def test_without_resending_the_rest_arrives_in_order():
    traffic = through_rough_air(resend=False)
    assert traffic.count("bytes_resent") == [0, 0, 0]
    for sent, got, lost in zip(
        traffic.sent, traffic.got, traffic.heard("packets_lost"), strict=True
    ):
        assert got == [packet for packet in sent if packet in got]
        first, end = sent.index(got[0]), sent.index(got[-1]) + 1
        # Losses after the last arrival count only if a later frame has told of them.
        assert 0 < end - first - len(got) <= lost <= len(sent) - first - len(got) < len(sent) / 2


def test_a_departure_alone_drops_packets_and_is_counted_and_logged(capfd):
    def without_user_1(reports):
        return [each for each in reports if struct.unpack_from("<H", payload(each), 10) != (1,)]

    traffic = Exchange(small_link(SMALL_3, max_report_age=6))
    with traffic.link:
        traffic.offer(*[50] * 4)
        traffic.drain()
        traffic.offer(*[500] * 20)
        for _ in range(8):
            traffic.step(without_user_1)
        assert traffic.count("dropped_departed") == traffic.count("packets_dropped") == [0, 20, 0]
        traffic.offer(*[50] * 4)
        traffic.drain()
    lost = [packet for packet in traffic.sent[1][4:-4] if packet not in traffic.got[1]]
    assert traffic.heard("packets_lost") == [0, len(lost), 0] != [0, 0, 0]
    assert traffic.got == [[each for each in sent if each not in lost] for sent in traffic.sent]
    log = "".join(capfd.readouterr())
    assert log.count("user 1 has stopped reporting; dropping its 20 packets") == 1


@pytest.mark.parametrize("interrupt", [relock, restart])
@pytest.mark.parametrize("ends", ["both", "station", "terminals"])
def test_nothing_is_lost_to_a_lock_or_a_stop(ends, interrupt):
    link = FreeLink(SMALL_3, ends != "both", queue_len=10**4)
    draw, sent = random.Random(0), [[] for _ in USERS]

    def fewest():
        return min(inbox.num_messages() for inbox in link.inboxes)

    with link:
        for _ in range(5):
            for user in USERS:
                for _ in range(60):
                    sent[user].append(draw.randbytes(draw.randint(1, 600)))
                    link.courier.send(f"user{user}", pdu(sent[user][-1]))
            wait_until(lambda: fewest() > len(sent[0]) - 50)
            interrupt(link.far if ends == "terminals" else link.near, link.station)
        wait_until(lambda: fewest() >= len(sent[0]))
        wait_until(lambda: not any(link.count("packets_unconfirmed")))
    assert link.received() == sent
    assert sum(link.count("bytes_resent")) > 0


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        (SMALL_2, {"resend": False}, "resend=False needs acknowledgements.*version=3"),
        (SMALL, {"byte_streams": True}, "byte_streams=True needs acknowledgements.*version=3"),
        (SMALL_3, {"resend": "no"}, "resend is 'no'; give True or False"),
        (SMALL_3, {"byte_streams": "no"}, "byte_streams is 'no'; give True or False"),
    ],
)
def test_wrong_choices_are_refused_with_the_remedy(settings, options, message):
    with pytest.raises(thpofdma.InputError, match=message):
        thpofdma.base_station(settings, **options)
