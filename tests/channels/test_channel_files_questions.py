"""A question shows facts and suggests no order, and a warning comes only where it is due."""

import itertools
import re

import numpy as np
import pytest
from channel_writers import cells, gaussian, multipath, write_matlab7, write_npy, write_npz
from gnuradio.thpofdma import SCENARIOS, InputError, load_channel
from gnuradio.thpofdma.channels.axes import AXIS_NAMES
from numpy.testing import assert_array_equal

from support.command import measured_channel

NAMES = np.array(["subcarrier", "user", "rx", "tx"])
H = multipath((64, 16, 2, 4))
TAPS = gaussian(4, 8, 64) * np.exp(-np.arange(64) / 12)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "channel"


def question(path):
    with pytest.raises(InputError) as error:
        load_channel(path)
    return str(error.value)


def table(path):
    rows = re.findall(r"^ +\d+ +(\d+) +([\d.]+|-)$", question(path), re.MULTILINE)
    return [(int(length), None if alike == "-" else float(alike)) for length, alike in rows]


def test_each_axis_is_shown_with_the_correlation_of_its_neighbours(path):
    """Each axis is a first-order autoregression, whose correlation is its coefficient."""
    values, coefficients = gaussian(40, 1, 50, 60), {0: 0.6j, 2: 0, 3: -0.9}
    for axis, r in coefficients.items():
        along = np.moveaxis(values, axis, 0)
        for n in range(1, len(along)):
            along[n] = r * along[n - 1] + np.sqrt(1 - abs(r) ** 2) * along[n]
    write_npy(path, H=values[None])
    lengths, alike = zip(*table(path), strict=True)
    assert lengths == (1, 40, 1, 50, 60)
    assert alike[0] is alike[2] is None
    assert [alike[1], alike[3], alike[4]] == pytest.approx([0.6, 0, 0.9], abs=0.04)


def test_the_words_of_a_question_do_not_depend_on_the_values(path):
    texts = set()
    for values in (H[:, :, 0], TAPS, gaussian(100, 4, 8), np.zeros((3, 4, 5), complex)):
        write_npy(path, H=values)
        texts.add(re.sub(r"[\d. ]+", " ", question(path)))
    (text,) = texts
    assert text.count("--axes") == 1
    assert all(name in text for name in AXIS_NAMES)


def test_guards_on_the_second_axis_are_not_called_silent_users(path):
    users_first = H.swapaxes(0, 1).copy()
    users_first[:, :4] = np.nan
    write_npy(path, H=users_first)
    assert "64 users on 16 subcarriers" in question(path)
    assert "--users" not in question(path)


@pytest.mark.parametrize("shape", [(72, 14, 2, 2), (72, 2, 2, 4), (300, 7, 1, 4)])
def test_the_symbols_of_one_user_are_not_taken_for_users(path, shape):
    n, n_symbols, n_rx, n_tx = shape
    turning = np.exp(0.05j * np.arange(n_symbols))[:, None, None]
    grid = multipath((n, 1, n_rx, n_tx)) * turning + 0.1 * gaussian(*shape)
    write_npy(path, H=grid)
    assert f"{n_symbols} users whose channels are all alike" in question(path)
    assert_array_equal(load_channel(path, axes="subcarrier,symbol,rx,tx"), grid[:, :1])
    assert_array_equal(load_channel(path, axes="subcarrier,user,rx,tx"), grid)


@pytest.mark.parametrize("shape", [(1, 2, 1, 2), (64, 1, 1, 1), (64, 2, 1, 1), (32, 2, 1, 2)])
def test_small_channels_get_no_question_or_warning_by_chance(path, shape):
    for seed in range(100):
        taps = gaussian(min(shape[0], 1 + seed % 6), *shape[1:], seed=seed)
        write_npy(path, H=np.fft.fft(taps, shape[0], axis=0))
        load_channel(path)


@pytest.mark.parametrize("name", ["S1", "S2", "S3", "umi_4x2", "umi_8x4", "polyu_intel5300_2x1"])
def test_subcarriers_on_another_axis_are_never_passed_over(path, name):
    is_drawn = name in SCENARIOS
    channel = SCENARIOS[name].draw(1) if is_drawn else np.load(measured_channel(f"{name}.npz"))["H"]
    write_npy(path, H=channel)
    assert_array_equal(load_channel(path), channel)
    for order in itertools.permutations(range(4)):
        if order[0] != 0 and channel.shape[order[0]] > 1:
            write_npy(path, H=channel.transpose(order))
            with pytest.raises((InputError, UserWarning), match="alike"):
                load_channel(path)


@pytest.mark.parametrize(
    "taps",
    [
        TAPS,
        np.pad(gaussian(4, 8, 6), [(0, 0), (0, 0), (5, 53)]),
        np.fft.ifft(np.fft.fft(gaussian(4, 8, 64) * np.exp(-np.arange(64) / 3)), 256),
    ],
    ids=["dying", "padded", "oversampled"],
)
def test_taps_that_are_called_subcarriers_get_a_warning(path, taps):
    write_npy(path, H=taps)
    with pytest.warns(UserWarning, match=r"impulse response.*name that axis tap"):
        load_channel(path, axes="user,tx,subcarrier")


def test_taps_that_are_read_as_antennas_get_a_warning(path):
    write_npy(path, H=gaussian(8, 2, 4, 8) * np.exp(-np.arange(8) / 3))
    with pytest.warns(UserWarning, match="read as tx has its energy bunched"):
        load_channel(path)


def test_paths_that_are_read_as_antennas_get_a_warning(path):
    write_npz(path, gains=gaussian(16, 2, 4, 12), delays=np.ones((16, 12)))
    with pytest.warns(UserWarning, match="delays that fit the last axis"):
        load_channel(path)
    write_npz(path, coeff=gaussian(2, 4, 3, 5), delay=np.ones((3, 5)))
    assert "no use for the delays" in question(path)


def test_a_narrow_band_between_wide_guards_is_not_taken_for_taps(path):
    narrow = H.copy()
    narrow[12:] = 0
    write_npy(path, H=narrow)
    assert_array_equal(load_channel(path), narrow)


def test_a_real_array_is_never_taken_silently(path):
    write_npz(path, H=H.real, note="indoor")
    with pytest.warns(UserWarning, match="is real, so every imaginary part"):
        assert_array_equal(load_channel(path), H.real)
    write_matlab7(path, H=cells([H, "indoor"]), positions=np.ones((16, 3)))
    for axes in (None, "user,tx"):
        with pytest.raises(InputError, match=r"(?s)is real.*H \(cell array of numbers and text\)"):
            load_channel(path, axes=axes)
