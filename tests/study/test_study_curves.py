"""The curves against emitted power."""

import numpy as np
import pytest
from gnuradio.thpofdma import allocate
from gnuradio.thpofdma.channels import SCENARIOS
from gnuradio.thpofdma.study import transmission
from gnuradio.thpofdma.study.crossings import crossings
from gnuradio.thpofdma.study.curves import CodedJob, GoodputJob, UncodedJob
from gnuradio.thpofdma.study.setting import FixedChannel, Setting
from gnuradio.thpofdma.study.tally import Moments, rate_interval, share_interval
from gnuradio.thpofdma.study.trial import value_name
from scipy import special

S2 = Setting("S2", SCENARIOS["S2"])
# One antenna at each end, and an SNR of the power less 20 dB on every subcarrier.
FLAT = Setting("flat", FixedChannel.of(np.ones((100, 1, 1, 1))))


def curve(job, name, drop=0):
    values = job.measure(drop)
    return np.array([values[value_name(name, job.scheme, level)] for level in job.powers_db])


def decibels(power):
    return float(10 * np.log10(power))


def test_uncoded_errors_follow_the_textbook_curve_of_16_qam():
    snr_db = np.array([6.0, 12.0, 15.0])
    tails = special.erfc(np.outer(np.sqrt(10 ** (snr_db / 10) / 10), [1, 3, 5]))
    job = UncodedJob(FLAT, 1, "bd", tuple(snr_db + 20))
    assert curve(job, "share") == pytest.approx(tails @ [3, 2, -1] / 8, rel=0.06)


@pytest.mark.parametrize("scheme", ["thp-eigen", "lin-lin"])
def test_a_point_is_the_schemes_own_plan_for_that_emitted_power(scheme):
    """4-QAM's fold adds about 1 dB, and lin-lin's plan changes its shape with the target."""
    setting, rng = Setting("S2", SCENARIOS["S2"], qam=4), np.random.default_rng(0)
    channel = setting.channel(0)
    plan = allocate(channel, scheme, mse=0.7, qam=4)
    level = decibels(transmission.emitted_power(plan, rng))
    errors, bits = transmission.count_bit_errors(plan, channel, rng)
    job = UncodedJob(setting, 1, scheme, (level,))
    assert curve(job, "share") == pytest.approx(errors / bits, rel=0.04)


def test_blocks_are_lost_at_capacity_and_arrive_a_little_above_it():
    """16-QAM with Gray labels carries 2 bits from an SNR of 5.3 dB."""
    job = CodedJob(FLAT, 1, "bd", (25.3, 26.5), 60)
    assert curve(job, "share").tolist() == [1, 0]
    assert curve(job, "trials").tolist() == [7, 7]


def test_between_the_two_thresholds_only_the_folded_users_lose_their_blocks():
    channel, rng = S2.channel(0), np.random.default_rng(0)
    for scheme, lost in (("bd", 0), ("thp-lin", 8)):
        plan = allocate(channel, scheme, mse=2.0)
        frame = transmission.send_frame(plan, np.full(16, 60), channel, rng)
        assert frame[:3] == (16, lost, (16 - lost) * (256 * 32 // 2 - 32))


def test_goodput_lies_a_few_decibels_from_shannons_curve():
    snr_db = np.array([3.0, 12.0, 21.0])
    job = GoodputJob(FLAT, 1, "bd", tuple(snr_db + 20))
    goodput = np.mean([curve(job, "goodput", drop) for drop in range(8)], axis=0)
    gap_db = snr_db - 10 * np.log10(2**goodput - 1)
    assert (gap_db > 1).all()
    assert (gap_db < [2, 2.6, 3.2]).all()


@pytest.mark.parametrize("scheme", ["thp-eigen", "lin-lin"])
def test_goodput_uses_its_power_and_is_nothing_where_a_user_cannot_be_served(scheme):
    job = GoodputJob(S2, 1, scheme, (-30.0, 10.0, 25.0))
    goodput, emitted = curve(job, "goodput"), curve(job, "emitted")
    assert 0 == goodput[0] < goodput[1] < goodput[2]
    assert emitted[0] == 0
    assert emitted[1:] / [10, 10**2.5] == pytest.approx([0.91, 0.91], abs=0.11)


def interval_of(shares, trials):
    moments = Moments()
    for share in shares:
        moments.add(share)
    return share_interval(moments, trials * len(shares))


@pytest.mark.parametrize("together", [True, False])
def test_the_interval_covers_whether_or_not_a_drops_blocks_fail_together(together):
    rng = np.random.default_rng(0)
    draws = 1 if together else 16
    studies = rng.binomial(draws, 0.1, (400, 50)) / draws
    low, high = np.transpose([interval_of(shares, 16) for shares in studies])
    assert np.mean((low < 0.1) & (high > 0.1)) > 0.94
    exact = np.diff(rate_interval(5 * draws, 50 * draws))
    assert np.median(high - low) == pytest.approx(exact, rel=0.1)
    assert interval_of([0.5], 16) is None


def test_a_mark_is_read_between_the_points_and_only_on_curves_that_pass_it():
    rows = [
        {"channel": "a", "scheme": scheme, "power_db": level, "ber": ber}
        for scheme, curve in {"steep": (1e-1, 10**-2.5, 1e-4, 0), "high": (0.2, 0.1, 0, 0)}.items()
        for level, ber in zip((0, 3, 6, 9), curve, strict=True)
    ]
    assert crossings({"ber_vs_power": rows}) == {"BER 0.001": {("a", "steep"): pytest.approx(4)}}
