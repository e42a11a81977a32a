"""The table of thresholds, held to the decoder."""

import re
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.thpofdma import _code
from gnuradio.thpofdma.errors import InputError
from gnuradio.thpofdma.planning import coding
from scipy import integrate, optimize, stats

from support import reference
from support.command import ROOT


def share_lost(qam, folded, symbols, rate, mse, n_blocks):
    rng = np.random.default_rng(1)
    blocks = _code.Blocks.at_rate(symbols * int(np.log2(qam).sum()), rate)
    intact = []
    while len(intact) < n_blocks:
        payload = rng.integers(0, 256, (blocks.count, blocks.payload), np.uint8)
        sent = _code.modulate(blocks.encode(payload, 0), qam, symbols)
        received = sent + np.sqrt(mse) * reference.gaussian(rng, *sent.shape)
        ratios = _code.demap(received, qam, folded, np.full(len(qam), mse))
        intact += blocks.decode(ratios.ravel(), 0)[1].tolist()
    return 1 - np.mean(intact)


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    ("qam", "folded", "symbols", "rate", "within_db"),
    [
        ([4] * 4, [0, 0, 1, 1], 2048, 45, 0.15),
        ([16] * 4, [1] * 4, 1024, 60, 0.15),
        ([64] * 3, [0, 1, 1], 2048, 80, 0.15),
        ([256], [0], 800, 95, 0.15),
        ([1024], [1], 900, 108, 0.15),
        ([4, 16, 64, 256], [1, 0, 1, 0], 512, 75, 0.15),
        ([16], [0], 512, 55, 0.3),
        ([4], [1], 256, 85, 0.3),
        ([64], [0], 40, 65, 0.6),
    ],
)
def test_the_decoder_crosses_one_percent_at_the_threshold(qam, folded, symbols, rate, within_db):
    bits = np.log2(qam)
    coded_bits = int(symbols * bits.sum())
    needed = np.average(coding.needed_information(rate, coded_bits, qam), weights=bits)
    mse = optimize.brentq(
        lambda mse: np.average(coding.information(qam, folded, mse), weights=bits) - needed, 0.1, 30
    )
    if len(set(qam)) == 1:
        direct = coding.threshold_mse(qam[0], rate, np.mean(folded), coded_bits)
        assert direct == pytest.approx(mse, rel=0.005)
    step, n_blocks = 10 ** (within_db / 10), 300 if coded_bits > 4000 else 1500
    assert share_lost(qam, folded, symbols, rate, mse / step, n_blocks) < coding.LOSS
    assert share_lost(qam, folded, symbols, rate, mse * step, n_blocks) > coding.LOSS


@pytest.mark.parametrize("mse", [0.3, 1.0, 2.09, 7.0])
def test_information_of_4_qam_is_the_capacity_of_antipodal_signals(mse):
    ratio = stats.norm(4 / mse, np.sqrt(8 / mse))
    doubt = integrate.quad(lambda x: ratio.pdf(x) * np.logaddexp2(0, -x / np.log(2)), -60, 90)[0]
    assert coding.information(4, False, mse) == pytest.approx(1 - doubt, abs=0.002)


def test_thresholds_fall_with_the_rate_and_the_fold():
    sizes, rates = 4 ** np.arange(1, 6)[:, None, None], np.arange(40, 109)[:, None]
    mse = coding.threshold_mse(sizes, rates, [0, 0.5, 1])
    assert mse.shape == (5, 69, 3)
    assert (np.diff(mse, axis=1) < 0).all()
    assert (np.diff(mse, axis=2) < 0).all()


def test_payload_is_that_of_the_blocks():
    bits = [*range(200), *np.random.default_rng(0).integers(0, 10**6, 200).tolist()]
    for rate in (40, 77, 108):
        blocks = [_code.Blocks.at_rate(each, rate) for each in bits]
        assert coding.payload_bits(bits, rate).tolist() == [8 * b.count * b.payload for b in blocks]
        assert np.isfinite(coding.threshold_mse(16, rate, 0, bits)).all()


def test_a_rate_becomes_the_nearest_step_or_is_refused():
    assert coding.rate_steps([0.33, 2 / 3, 0.9]).tolist() == [40, 80, 108]
    for rate in (0.3, [0.5, 1], np.nan):
        with pytest.raises(InputError, match="1/3 to 9/10"):
            coding.rate_steps(rate)


def test_the_manual_shows_these_thresholds():
    rows = re.findall(r"^\| (\d/\d+) \|(.*)", (ROOT / "docs" / "code.md").read_text(), re.MULTILINE)
    assert rows
    for rate, cells in rows:
        steps = coding.rate_steps(float(Fraction(rate)))
        mse = coding.threshold_mse(4 ** np.arange(1, 6)[:, None], steps, [0, 1])
        assert list(map(float, re.findall(r"[\d.]+", cells))) == pytest.approx(mse.ravel(), 0.02)
