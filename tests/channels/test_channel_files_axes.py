"""Named axes are obeyed, ordinary shapes need no names, and odd ones get a question."""

import itertools

import numpy as np
import pytest
from channel_writers import WRITERS, random_channel, write_matlab7, write_matlab73, write_npy
from gnuradio.thpofdma.channels.files import load_channel
from gnuradio.thpofdma.errors import InputError
from numpy.testing import assert_array_equal

NAMES = np.array(["subcarrier", "user", "rx", "tx", "snapshot", "reim"])
H = random_channel()

pytestmark = pytest.mark.usefixtures("without_a_child")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "channel"


@pytest.mark.parametrize("write", WRITERS)
def test_any_order_of_all_six_axes(path, write):
    snapshots = random_channel((7, 5, 3, 4, 6))
    stored = np.stack([snapshots.real, snapshots.imag], axis=-1)
    rng = np.random.default_rng(1)
    for _ in range(10):
        order, snapshot = rng.permutation(6), rng.integers(6)
        write(path, H=stored.transpose(order))
        loaded = load_channel(path, axes=",".join(NAMES[order]), snapshot=snapshot)
        assert_array_equal(loaded, snapshots[..., snapshot])


@pytest.mark.parametrize("write", WRITERS)
def test_an_axis_left_out_has_length_one(path, write):
    write(path, H=H[:, :, 0, :].T)
    assert_array_equal(load_channel(path, axes=["tx", "user", "subcarrier"]), H[:, :, :1, :])
    write(path, H=H[:, 0, 0, 0])
    assert_array_equal(load_channel(path, axes=" Subcarrier "), H[:, :1, :1, :1])


def test_stored_axes_of_length_one_need_no_name(path):
    write_npy(path, H=H.transpose(1, 2, 3, 0)[None, :, :, None, :, None, :])
    assert_array_equal(load_channel(path, axes="user, rx, tx, subcarrier"), H)


@pytest.mark.parametrize("write", [write_matlab7, write_matlab73])
def test_a_last_axis_that_matlab_dropped_may_be_named(path, write):
    write(path, H=H[:, :, 0, :])
    assert_array_equal(load_channel(path, axes="subcarrier,user,tx,rx"), H[:, :, :1, :])


@pytest.mark.parametrize("write", WRITERS)
def test_any_number_of_extra_axes(path, write):
    stored = random_channel((2, 3, 24, 2, 4, 2, 3, 4))
    write(path, H=stored)
    axes = "drop,angle,subcarrier,_,user,snapshot,station,tx"
    loaded = load_channel(path, axes=axes, snapshot=1, index={"angle": 2, "station": 1})
    assert_array_equal(loaded[:, :, 0], stored[0, 2, :, 0, :, 1, 1])
    for index, message in [
        ("angle=3", "no angle 3; choose from 0 to 2"),
        ("angle=0,user=1", "users have --users"),
        ("angle=0, symbol = 1", "no axis is named 'symbol': choose with --index drop=0,angle=0,"),
        ("angle", "give each axis once"),
        ("drop=1", "add --index angle=0"),
    ]:
        with pytest.raises(InputError, match=message):
            load_channel(path, axes=axes, index=index)


def test_the_first_snapshot_is_the_default(path):
    write_npy(path, H=np.stack([H, -H]))
    assert_array_equal(load_channel(path, axes="snapshot,subcarrier,user,rx,tx"), H)


@pytest.mark.parametrize(
    "shape",
    [
        (1, 1, 1, 1),
        (1, 64, 1, 64),
        (4, 6, 2, 2),
        (4, 8, 1, 64),
        (8, 16, 2, 4),
        (12, 64, 1, 64),
        (16, 32, 4, 4),
        (30, 8, 1, 2),
        (32, 16, 2, 128),
        (64, 2, 2, 64),
        (64, 128, 2, 8),
        (64, 1024, 1, 32),
        (256, 4, 4, 4),
    ],
)
@pytest.mark.filterwarnings("error")
def test_ordinary_shapes_get_no_question(path, shape):
    write_npy(path, H=random_channel(shape))
    assert_array_equal(load_channel(path), random_channel(shape))


def test_subcarriers_on_another_axis_get_a_question(path):
    channel = random_channel((96, 12, 2, 4))
    for order in itertools.permutations(range(4)):
        write_npy(path, H=channel.transpose(order))
        # (12, 4, 2, 96) is also an ordinary shape: a large array that serves a narrow band.
        if order[0] != 0 and order != (1, 3, 2, 0):
            with pytest.raises(InputError, match="Are its axes in another order"):
                load_channel(path)
        assert_array_equal(load_channel(path, axes=NAMES[list(order)].tolist()), channel)


def test_naming_the_axes_settles_the_question(path):
    write_npy(path, H=H.swapaxes(2, 3))
    assert_array_equal(load_channel(path, axes="subcarrier,user,rx,tx"), H.swapaxes(2, 3))


@pytest.mark.parametrize(
    ("values", "axes", "snapshot", "message"),
    [
        (H, "frequency,user,rx,tx", None, "no axis 'frequency'; choose from subcarrier,"),
        (H, "subcarrier,user,tx,tx", None, "'tx' twice"),
        (H, "subcarrier,user,tx", None, r"\(24, 6, 2, 4\).* has 4 axes, but .* names 3"),
        (H, "subcarrier,user,rx,tx,snapshot", None, "has 4 axes, but .* names 5"),
        (H, "subcarrier,user,reim,tx", None, "complex already"),
        (H.real, "subcarrier,user,rx,reim", None, "has length 4, not 2"),
        (H, "subcarrier,snapshot,rx,tx", 6, "no snapshot 6; choose from 0 to 5"),
        (H, "subcarrier,snapshot,rx,tx", -1, "no snapshot -1"),
        (H, "subcarrier,snapshot,rx,tx", 1.5, "no snapshot 1.5"),
        (H, None, 1, "no axis is named 'snapshot'"),
        (H, "subcarrier,tap,rx,tx", None, "only one of subcarrier, tap, path"),
        (H, "sionna", None, "--axes sionna stands for"),
        (H[:0], None, None, "has no values"),
        (np.ones((24, 6, 4, 2), "u1"), "subcarrier,user,tx,reim", None, "unsigned"),
        (np.float64(1), None, None, "has 0 axes"),
    ],
)
def test_options_that_do_not_fit_the_array(path, values, axes, snapshot, message):
    write_npy(path, H=values)
    with pytest.raises(InputError, match=message):
        load_channel(path, axes=axes, snapshot=snapshot)
