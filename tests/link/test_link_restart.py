"""Either end of a link, or both, stopped and started again."""

import pytest
from free_link import FreeLink, relock, restart
from link_bench import SMALL, SMALL_2, label, messages, pdu

from support.flow import wait_until


@pytest.mark.parametrize("settings", [SMALL, SMALL_2], ids=["version 1", "version 2"])
@pytest.mark.parametrize("interrupt", [relock, restart])
@pytest.mark.parametrize("ends", ["both", "station", "terminals"])
def test_packets_flow_again_within_five_frames(ends, interrupt, settings, capfd):
    link = FreeLink(settings, ends != "both", max_report_age=10**6, queue_len=10**5)

    def keep_busy():
        for user, waiting in enumerate(link.count("packets_waiting")):
            for _ in range(waiting, 1000):
                link.courier.send(f"user{user}", pdu(bytes(100)))

    def first_frames_from(frame):
        keep_busy()
        heard = ([label(packet, "frame") for packet in messages(inbox)] for inbox in link.inboxes)
        return [
            min((number for number in numbers if number >= frame), default=None)
            for numbers in heard
        ]

    with link:
        wait_until(lambda: None not in first_frames_from(10))
        for _ in range(3):
            frame = interrupt(link.far if ends == "terminals" else link.near, link.station)
            wait_until(lambda frame=frame: None not in first_frames_from(frame))
            assert max(first_frames_from(frame)) < frame + 5
    assert "buffer" not in "".join(capfd.readouterr())
