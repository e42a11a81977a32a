"""Mock `uhd` and `soapy` modules: a B210 and a bladeRF 2.0, each cabled to itself.

No device is opened. The mocks offer only calls that were checked in their drivers' sources, and
keep the rules found there: usrp_sink_impl.cc of gr-uhd; sync.dox, new_tx_control.v,
ad936x_manager.cpp and dsp_core_utils.hpp of UHD; sink_impl.cc and block_impl.cc of gr-soapy;
SoapyBladeRF 0.4.2; and bladerf2.c of libbladeRF.
"""

import math
import threading
import time
from collections import deque
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, thpofdma

WIRING = np.array([[1, 0.5j], [0.5 * np.exp(2j), -1]])  # of docs/cabled-test.md
PATH_LOSS_DB = 50
NOISE_RMS = 10 ** (-52 / 20)
PACKET = 2044  # samples
STALL_S = 0.1


class Device:
    """A transmit buffer, and the sample clock that empties it.

    The clock runs no faster than the sample rate. So that a busy machine is not taken for a slow
    flowgraph, it waits for the host to fill the buffer, but never for more than STALL_S after the
    last write: from then on it runs as a radio's does, whether there are samples or not.
    """

    def __init__(self):
        self.now = 0  # in packets, as are the other times and counts
        self.late = self.missing = 0
        self.rate, self.depth = 1e6, 1
        self.stamp = None  # of the next packet, if the stream is timed
        self._buffer = deque()
        self._changed = threading.Condition()
        self._written_at, self._due = math.inf, 0

    def write(self, samples):
        """Whether there was room. A packet whose time has passed is dropped."""
        with self._changed:
            if not self._changed.wait_for(lambda: len(self._buffer) < self.depth, STALL_S):
                return False
            if self.stamp is not None and self.stamp < self.now:
                self.late += 1
            else:
                self._buffer.append((self.stamp or 0, samples))
            if self.stamp is not None:
                self.stamp += 1
            self._written_at = time.monotonic()
            self._changed.notify_all()
        return True

    def tick(self):
        """The next packet on the air, which is silence if none is due."""
        self._due = max(self._due + PACKET / self.rate, time.monotonic())
        time.sleep(max(self._due - time.monotonic(), 0))
        with self._changed:
            while len(self._buffer) < self.depth and time.monotonic() < self._written_at + STALL_S:
                self._changed.wait(STALL_S / 10)
            is_due = self._buffer and self._buffer[0][0] <= self.now
            self.missing += not self._buffer
            self.now += 1
            self._changed.notify_all()
            return self._buffer.popleft()[1] if is_due else np.zeros((2, PACKET))

    def sleep(self, samples):
        """Takes that long on this clock, or returns once the clock has stopped."""
        with self._changed:
            end = self.now + samples / PACKET
            while self.now < end and self._changed.wait(10 * STALL_S):
                pass


class Sink(gr.sync_block):
    """With a length tag, samples outside a burst are dropped."""

    def __init__(self, device, length_tag=None):
        super().__init__("sink", [np.complex64] * 2, None)
        self.device, self.length_tag = device, length_tag
        self.stall = 0  # samples for which the next call is held up
        self._burst_end = 0
        self.set_output_multiple(PACKET)

    def work(self, inputs, _):
        if self.stall:
            self.device.sleep(self.stall)
            self.stall = 0
        if self.length_tag is not None:
            tags = self.get_tags_in_window(0, 0, PACKET, pmt.intern(self.length_tag))
            self._burst_end = max(
                [self._burst_end] + [t.offset + pmt.to_long(t.value) for t in tags]
            )
            if self.nitems_read(0) >= self._burst_end:
                self.device.write(np.zeros((2, PACKET)))  # which only paces the host
                return PACKET
        return PACKET * self.device.write(np.array([each[:PACKET] for each in inputs]))


class UntimedBursts(Sink):
    """A length tag takes away the timed start, so each channel begins each burst when it can.

    How far apart is not documented. Here the second is a sample late in half of the bursts, in
    no pattern: a regular one would go unnoticed by a plan that is a whole period old.
    """

    _bursts, _held = 0, 0
    _is_late = np.random.default_rng(0).integers(2, size=10**4)

    def work(self, inputs, outputs):
        tags = self.get_tags_in_window(0, 0, PACKET, pmt.intern(self.length_tag))
        late = np.full(PACKET, self._is_late[self._bursts])
        for burst, tag in enumerate(tags, self._bursts + 1):
            late[tag.offset - self.nitems_read(0) :] = self._is_late[burst]
        second = inputs[1][:PACKET]
        skewed = np.where(late, np.r_[self._held, second[:-1]], second)
        if taken := super().work([inputs[0], skewed], outputs):
            self._bursts, self._held = self._bursts + len(tags), second[-1]
        return taken


class Source(gr.sync_block):
    """Hears the transmitter through the cable."""

    def __init__(self, bench):
        super().__init__("source", None, [np.complex64] * 2)
        self._bench, self._rng = bench, np.random.default_rng(0)
        self.overflow = 0  # packets that the next call loses, on both channels alike
        self.set_output_multiple(PACKET)

    def work(self, _, outputs):
        bench, lost, self.overflow = self._bench, self.overflow, 0
        for _ in range(1 + lost):
            sent = bench.device.tick() * bench.tx.gains[:, None]
        heard = WIRING @ sent * bench.rx.gains[:, None] * 10 ** (-PATH_LOSS_DB / 20)
        heard += self._rng.normal(0, NOISE_RMS / 2**0.5, (2, PACKET, 2)) @ [1, 1j]
        for output, samples in zip(outputs, heard, strict=True):
            output[:PACKET] = samples
        return PACKET


class End(gr.hier_block2):
    """Two channels with a B210's flaws, but for gain steps: the examples keep the AGC off."""

    def __init__(self, bench, block):
        side = "tx" if isinstance(block, Sink) else "rx"
        two, none = gr.io_signature(2, 2, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        super().__init__(side, *((two, none) if side == "tx" else (none, two)))
        self.side, self.block, self.device, self.gains = side, block, bench.device, np.zeros(2)
        setattr(bench, side, self)
        radio = thpofdma.Radio(**vars(thpofdma.RADIOS["b210"]) | {"gain_step_db": 0})
        flaws = thpofdma.radio_model(radio, side, 2, 1e6)
        chain = [self, flaws, block] if side == "tx" else [block, flaws, self]
        for channel in range(2):
            self.connect(*((each, channel) for each in chain))

    def choose_antenna(self, name):
        if name not in self.ANTENNAS[self.side]:
            raise ValueError(f"Antenna {name} is not supported")

    def choose_gain(self, channel, gain):
        least, most = self.GAINS[self.side]
        if least <= gain <= most:
            self.gains[channel] = 10 ** ((gain - least * (self.side == "tx")) / 20)

    def _accept(self, *_):
        pass


class Usrp(End):
    ANTENNAS = {"tx": ["TX/RX"], "rx": ["TX/RX", "RX2"]}  # noqa: RUF012
    GAINS = {"tx": (0, 89.75), "rx": (0, 76)}  # noqa: RUF012
    HIGHEST_CLOCK = 30.72e6  # with two channels

    def set_samp_rate(self, rate):
        self.device.rate = rate
        multiple = 2 ** int(math.log2(self.HIGHEST_CLOCK / rate))
        self.master_clock = rate * (multiple if multiple > 2 else 1)

    def set_center_freq(self, request, _channel):
        """The digital mixer takes the oscillator's offset back, but only modulo the clock."""
        wanted, offset = request
        self.frequency = wanted + offset - math.remainder(offset, self.master_clock)

    def set_antenna(self, name, _channel):
        self.choose_antenna(name)

    def set_gain(self, gain, channel):
        self.choose_gain(channel, gain)

    def set_rx_agc(self, enable, _channel):
        assert not enable


class BladeRf(End):
    ANTENNAS = {"tx": ["TX"], "rx": ["RX"]}  # noqa: RUF012
    GAINS = {"tx": (-23.75, 66), "rx": (-15, 60)}  # noqa: RUF012
    FORCE_BITS = {"tx": 0x09F, "rx": 0x182}  # noqa: RUF012
    set_frequency = set_frequency_correction = set_bandwidth = End._accept
    is_calibrated = True

    def set_sample_rate(self, _channel, rate):
        if not 520834 <= rate <= 61.44e6:
            raise ValueError("Unsupported sample rate")
        self.device.rate = rate

    def set_antenna(self, _channel, name):
        self.choose_antenna(name)

    def set_gain(self, channel, gain):
        self.choose_gain(channel, gain)

    def set_gain_mode(self, _channel, automatic):
        assert not automatic

    def set_dc_offset_mode(self, _channel, automatic):
        if automatic:
            raise ValueError("does not support automatic DC removal setting")

    def set_dc_offset(self, _channel, _value):
        self.is_calibrated = False  # even a value of 0 is forced on the chip

    set_iq_balance = set_dc_offset

    def write_register(self, interface, address, value):
        assert (interface, address) == ("RFIC", self.FORCE_BITS[self.side])
        self.is_calibrated = value == 0

    def set_length_tag_name(self, name):
        self.block.length_tag = name  # even an empty one


class Bench:
    """One device, and the two modules that can open it."""

    def __init__(self):
        self.device = Device()
        self.uhd = SimpleNamespace(
            usrp_sink=self._usrp_sink,
            usrp_source=lambda *_: Usrp(self, Source(self)),
            stream_args=dict,
            tune_request=lambda *values: values,
        )
        self.soapy = SimpleNamespace(
            sink=self._soapy_sink, source=lambda *_: BladeRf(self, Source(self))
        )

    def _usrp_sink(self, _address, _stream, length_tag):
        """Two channels get a timed start, and every later packet its time from that one."""
        self.device.depth = 16  # USB frames
        if length_tag:
            return Usrp(self, UntimedBursts(self.device, length_tag))
        self.device.stamp = self.device.depth
        return Usrp(self, Sink(self.device))

    def _soapy_sink(self, driver, _type, _channels, _device_arguments, stream_arguments, *_):
        """Two channels share one stream without times, so a gap only delays what follows."""
        assert (driver, stream_arguments) == ("driver=bladerf", "")
        self.device.depth = 32
        return BladeRf(self, Sink(self.device))
