"""A terminal of version 3 at its limits, on the bench of benchmarks/terminal_loss.py."""

import functools

import pytest
from gnuradio.thpofdma import SCENARIOS

from benchmarks.terminal_loss import Trial

pytestmark = pytest.mark.unsanitized


@functools.cache
def wide():
    return Trial(SCENARIOS["wide"])


@pytest.mark.parametrize(("user", "mse"), [(0, 2.46), (7, 1.62)], ids=["weakest", "strongest"])
def test_a_terminal_is_within_0_7_db_of_an_ideal_receiver(user, mse):
    assert wide().ideal_loses(user, mse, rounds=8) > 0.01
    assert wide().terminal_loses(user, mse / 10**0.07, rounds=8) < 0.01


def test_a_head_is_read_at_an_snr_of_3_5_db():
    assert wide().frames_missed(0, 10**0.35, rounds=8) == 0
