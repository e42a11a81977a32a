"""The whole chain, without noise, while its plan changes."""

import itertools

import numpy as np
from gnuradio import blocks, thpofdma
from gnuradio.thpofdma.planning.plan import renumbered

from support import flow
from support.reference import gaussian

N, K, N_RX, N_TX, CP = 12, 3, 2, 4, 3
TAPS = gaussian(np.random.default_rng(0), K, N_RX, N_TX, CP + 1)
H = thpofdma.frequency_response(TAPS, N)
TARGETS = [
    {"scheme": "thp-lin", "qam": 16, "streams": 2, "subcarriers": 6},
    {"scheme": "thp-eigen", "qam": [4, 1024, 64], "streams": 1, "subcarriers": [1, 5, 3]},
    {"scheme": "thp-lin", "qam": [256, 4, 64], "streams": 1, "subcarriers": [3, 1, 7]},
]
PLANS = [thpofdma.allocate(H, **targets) for targets in TARGETS]


class Chain:
    def __init__(self, n_bytes, repeat=False):
        self.payloads = np.random.default_rng(1).integers(0, 256, (K, n_bytes))
        self.graph = graph = flow.new_graph()
        self.mapper = thpofdma.ofdma_mapper(N, K, N_TX)
        self.channel = thpofdma.mimo_channel(TAPS, 0)
        self.applied = blocks.message_debug()
        self.meters = [thpofdma.error_meter() for _ in range(K)]
        self.bytes = [blocks.vector_sink_b() for _ in range(K)]
        self.soft = [blocks.vector_sink_c() for _ in range(K)]
        modulator = thpofdma.ofdm_modulator(N, N_TX, CP)
        graph.connect(self.mapper, thpofdma.thp_precoder(N, N_TX), modulator)
        graph.msg_connect(self.mapper, "applied", self.applied, "store")
        for antenna in range(N_TX):
            graph.connect((modulator, antenna), (self.channel, antenna))
        for user, meter in enumerate(self.meters):
            source = flow.byte_source(self.payloads[user], repeat)
            demodulator = thpofdma.ofdm_demodulator(N, N_RX, CP)
            receiver = thpofdma.mt_receiver(N, N_RX, user)
            for antenna in range(N_RX):
                graph.connect((self.channel, user * N_RX + antenna), (demodulator, antenna))
            graph.connect(source, (self.mapper, user))
            graph.connect(source, (meter, 0))
            graph.connect(demodulator, receiver, (meter, 1))
            graph.connect((receiver, 1), (meter, 2))
            if not repeat:
                graph.connect(receiver, self.bytes[user])
                graph.connect((receiver, 1), self.soft[user])

    def assert_delivered(self):
        for payload, sink, meter in zip(self.payloads, self.bytes, self.meters, strict=True):
            received = sink.data()
            assert received[: len(payload)] == payload.tolist()
            assert not any(received[len(payload) :])
            assert meter.bits() > 8 * len(payload) - 10
            assert (meter.bit_errors(), meter.mse() < 1e-8) == (0, True)


def scheduled_run(schedule, max_items):
    chain = Chain(2000)
    for symbol, plan in schedule.items():
        flow.post(chain.mapper, "plan", thpofdma.plan_to_pmt(plan, symbol))
    flow.run(chain.graph, max_items)
    chain.assert_delivered()
    return chain


def test_plans_start_on_their_symbol_however_the_stream_is_chunked():
    starts = [0, 1, 2, 9, 10, 57, 120]
    schedule = dict(zip(starts, itertools.cycle(PLANS)))
    runs = [scheduled_run(schedule, max_items) for max_items in (1, 37, 10**8)]
    for user in range(K):
        streams = [plan.streams[user] for plan in schedule.values()]
        expected = [0, *np.cumsum(np.diff(starts) * streams[:-1])]
        for chain in runs:
            assert flow.tag_offsets(chain.soft[user], "qam") == expected
            assert chain.soft[user].data() == runs[0].soft[user].data()


def test_user_left_out_for_a_while_loses_nothing():
    without_user_1 = renumbered(thpofdma.allocate(H[:, [0, 2]]), [0, 2], K)
    scheduled_run({0: PLANS[1], 3: without_user_1, 500: PLANS[2]}, 10**8)


def test_finite_flowgraph_with_a_scheduler_ends():
    chain = Chain(3000)
    scheduler = thpofdma.allocation_scheduler(H.shape, H)
    chain.graph.msg_connect(scheduler, "plan", chain.mapper, "plan")
    chain.graph.msg_connect(chain.mapper, "applied", scheduler, "applied")
    flow.run(chain.graph)
    chain.assert_delivered()


def test_plans_swapped_under_load_cost_no_bit():
    chain = Chain(10007, repeat=True)
    scheduler = thpofdma.allocation_scheduler(H.shape, H)
    chain.graph.msg_connect(scheduler, "plan", chain.mapper, "plan")
    with flow.running(chain.graph):
        for count, targets in zip(range(1, 61), itertools.cycle(TARGETS)):
            flow.wait_until(lambda count=count: chain.applied.num_messages() == count)
            assert scheduler.set_targets(**targets)
            chain.channel.set_taps(TAPS)
            assert not any(meter.bit_errors() for meter in chain.meters)
        so_far = chain.meters[0].bits()
        flow.wait_until(lambda: chain.meters[0].bits() > so_far + 10**6)
    assert all(meter.bit_errors() == 0 and 0 < meter.mse() < 1e-8 for meter in chain.meters)
