"""Offering packets to a simulated link, and counting what arrives."""

import hashlib
import math
from typing import NamedTuple

import numpy as np
import pmt

from ...arrays import Integer, Mask, Real, energy
from ...planning.qam import SIZES
from .stepping import Frame, SteppedLink, label

LEAST_WRAPPING = 4  # bytes that a packet takes beyond its payload


class Traffic:
    """Each user's packets, which can be made again from their numbers, so that none is kept.

    Without a `load`, the queues stay full until each user has been offered `limit` packets. With
    one, in bit/s for each user, packets come evenly spaced from the first offer on, and the users
    take turns. Time counts in samples.
    """

    def __init__(
        self, link: SteppedLink, size: int, seed: int, limit: float, load: float | None, rate: float
    ) -> None:
        self.size, self.limit, self._link, self._seed = size, limit, link, seed
        self._interval = None if load is None else 8 * size * rate / load if load else math.inf
        self._began: int | None = None
        n_subcarriers, _, n_rx, _ = link.settings.shape
        most_bytes = n_subcarriers * n_rx * math.log2(SIZES[-1]) * link.settings.data_symbols / 8
        self._full = int(most_bytes / (size + LEAST_WRAPPING)) + 2  # more than any frame takes

    @property
    def is_paced(self) -> bool:
        return self._interval is not None

    def payload(self, user: int, index: int) -> bytes:
        return hashlib.shake_128(f"{self._seed} {user} {index}".encode()).digest(self.size)

    def arrival(self, user: int, index: int) -> float:
        """When a paced packet was ready to be sent."""
        if self._interval is None or self._began is None:
            return -math.inf
        return self._began + (index + (user + 1) / self._link.settings.n_users) * self._interval

    def offer(self) -> None:
        """What is ready by now. Beyond a full queue, packets wait here, and cost nothing."""
        link = self._link
        if self._began is None:
            self._began = link.now
        for user, waiting in enumerate(link.statistics["packets_waiting"]):
            for index in range(link.offered[user], link.offered[user] + self._full - waiting):
                if index >= self.limit or self.arrival(user, index) > link.now:
                    break
                link.send(user, self.payload(user, index))


class Totals(NamedTuple):
    frames: int
    energy: float  # emitted, in units of full scale
    report_bytes: float
    bits: Real  # of payload, that each user got


class Delivery:
    """Checks every packet that arrives. Those that were sent in the measured frames are counted,
    however late they come."""

    def __init__(self, traffic: Traffic, n_users: int, frame_len: int) -> None:
        self._traffic, self._frame_len = traffic, frame_len
        self.ok: Integer = np.zeros(n_users, int)
        self.corrupt: Integer = np.zeros(n_users, int)
        self._next: Integer = np.zeros(n_users, int)  # the packet that each user should get next
        self._first: Integer = np.zeros(n_users, int)  # this and the next bound those that count
        self._end: Integer = np.zeros(n_users, int)
        self._held = np.zeros(n_users)
        self._begun: Mask = np.zeros(n_users, bool)  # whose next packet has left in part
        self._rows: list[Real] = []  # for each measured frame
        self._busy: list[bool] = []
        self.delays: list[list[float]] = [[] for _ in range(n_users)]  # in frames

    @property
    def sent(self) -> Integer:
        return self._end - self._first

    @property
    def outstanding(self) -> Integer:
        """Packets that count, and after which none has arrived."""
        return self._counted_from(self._next)

    def unsent(self, frame: Frame) -> Integer:
        """Packets that count, and had not left whole by the end of this frame."""
        return self._counted_from(np.array(frame.station["packets_sent"]))

    def _counted_from(self, index: Integer) -> Integer:
        counted: Integer = self._end - index.clip(self._first, self._end)
        return counted

    def skip(self, frame: Frame) -> None:
        """A frame before the measured ones."""
        self._first = self._end = np.array(frame.station["packets_sent"])
        self._held = np.array(frame.held)
        self.check(frame)

    def measure(self, frame: Frame) -> None:
        self._end = np.array(frame.station["packets_sent"])
        self._begun = np.array(frame.station["packet_progress"]) > 0
        before, self._held = self._held, np.array(frame.held)
        in_part = (self._held - before) / self._traffic.size
        totals = [energy(frame.samples).sum(), frame.report_bytes]
        self._rows.append(np.concatenate([totals, self.check(frame), in_part]))
        waiting = np.array(frame.station["packets_waiting"])
        self._busy.append(self._traffic.is_paced or bool(waiting[frame.plan.streams > 0].all()))

    def finish_long_packets(self) -> Mask:
        """Counts the first packet of each user for whom the measured frames were too few to send
        one whole. Returns who those are."""
        unfinished: Mask = (self.sent == 0) & self._begun
        self._end = self._end + unfinished
        return unfinished

    def check(self, frame: Frame) -> Integer:
        """Returns how many packets each user got intact."""
        intact = np.zeros_like(self.ok)
        for packet in frame.packets:
            user = label(packet, "user")
            expected = int(self._next[user])
            index = expected + (label(packet, "sequence") - expected) % 2**16
            if bytes(pmt.u8vector_elements(pmt.cdr(packet))) != self._traffic.payload(user, index):
                self.corrupt[user] += 1
                continue
            intact[user] += 1
            self._next[user] = index + 1
            if self._first[user] <= index < self._end[user]:
                self.ok[user] += 1
                if self._traffic.is_paced:
                    ready = self._traffic.arrival(user, index) / self._frame_len
                    self.delays[user].append(frame.number + 1 - ready)
        return intact

    def while_busy(self) -> Totals:
        """Over the measured frames in which no served user ran out of packets, or over all if those
        delivered nothing. Bytes count as they arrive, also of a packet that is unfinished or waits
        for an earlier one, and then as often as the user's packets arrive whole."""
        for rows in (np.array(self._rows)[self._busy], np.array(self._rows)):
            totals = rows.sum(axis=0)
            whole, begun = totals[2:].reshape(2, -1)
            packets = np.maximum(whole + begun * self.ok / np.maximum(self.sent, 1), 0)
            if packets.any():
                break
        return Totals(
            len(rows), float(totals[0]), float(totals[1]), 8 * self._traffic.size * packets
        )
