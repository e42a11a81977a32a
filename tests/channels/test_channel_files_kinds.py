"""Channels that are stored in parts, in cells, as taps or as paths, and choosing some of one."""

import numpy as np
import pytest
from channel_writers import (
    CELL_WRITERS,
    NAMED_WRITERS,
    WRITERS,
    cells,
    gaussian,
    multipath,
    random_channel,
    struct_array,
    write_hdf5,
    write_matlab7,
    write_matlab73,
    write_npy,
    write_npz,
)
from gnuradio.thpofdma import InputError, load_channel
from gnuradio.thpofdma.channels.files import read_channel
from numpy.testing import assert_allclose, assert_array_equal

H = multipath()
PER_USER = list(H.transpose(1, 2, 3, 0))  # (rx, tx, subcarrier) each
GRID = {"fft_len": 48, "spacing": 30e3}

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("without_a_child")]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "channel"


def response(gains, delays):
    """The sum over the last axis, with the subcarriers of GRID first."""
    hertz = 30e3 * np.r_[0:24, -24:0]
    return np.array([(gains * np.exp(-2j * np.pi * f * delays)).sum(axis=-1) for f in hertz])


def random_delays(*shape):
    return np.random.default_rng(shape).uniform(0, 2e-6, shape)


@pytest.mark.parametrize("write", [*NAMED_WRITERS, CELL_WRITERS[-1]])
@pytest.mark.parametrize(
    "names",
    ["H_real H_imag", "h_re h_im", "Hr Hi", "realH imagH", "csi_I csi_Q", "Re_H_dl Im_H_dl"],
)
def test_two_parts_are_joined(path, write, names):
    real, imaginary = names.split()
    write(path, **{imaginary: H.imag, "positions": np.ones((6, 3)), real: H.real})
    for variable in (None, real, imaginary):
        assert_array_equal(load_channel(path, variable), H)


def test_nested_parts_are_joined(path):
    write_hdf5(path, **{"run/H/real": H.real, "run/H/imag": H.imag, "G/re": H.imag, "G/im": H.real})
    assert_array_equal(load_channel(path, "run/H"), H)
    write_matlab7(path, run={"H": {"re": H.real, "im": H.imag}})
    assert_array_equal(load_channel(path), H)
    write_matlab7(path, ue=struct_array(Hr=np.real(PER_USER), Hi=np.imag(PER_USER)))
    assert_array_equal(load_channel(path, axes="user,rx,tx,subcarrier"), H)


def test_a_plain_complex_array_is_preferred_to_parts_and_cells(path):
    write_matlab7(path, H=H, noise_re=H.real, noise_im=H.real, W=cells(PER_USER))
    assert_array_equal(load_channel(path), H)


@pytest.mark.parametrize("write", CELL_WRITERS)
def test_cells_form_the_first_axis(path, write):
    write(path, positions=np.ones((6, 3)), H=cells(PER_USER))
    with pytest.raises(InputError, match="has its cells on the first axis"):
        load_channel(path)
    assert_array_equal(load_channel(path, axes="user,rx,tx,subcarrier"), H)
    assert_array_equal(load_channel(path, axes="user,rx,tx,subcarrier", users="4,1"), H[:, [4, 1]])
    assert_array_equal(load_channel(path, "H{3}", "rx,tx,subcarrier"), H[:, 2:3])


@pytest.mark.parametrize("write", CELL_WRITERS)
def test_a_table_of_cells_forms_two_axes(path, write):
    write(path, H=cells(PER_USER).reshape(2, 3))
    loaded = load_channel(path, axes="station,user,rx,tx,subcarrier", index="station=1")
    assert_array_equal(loaded, H[:, 3:])


@pytest.mark.parametrize("write", CELL_WRITERS)
def test_cells_of_unequal_size_are_refused_with_a_way_out(path, write):
    write(path, H=cells([PER_USER[0], PER_USER[1][:, :3]]))
    with pytest.raises(InputError, match=r"differ on the axis 'tx', with 3 to 4.*'H\{1\}'"):
        load_channel(path, axes="user,rx,tx,subcarrier")


def test_structs_within_cells_within_cells(path):
    stations = [{"user": cells([{"channel": n * each} for each in PER_USER])} for n in (1, 2)]
    write_matlab7(path, scene=cells(stations))
    loaded = load_channel(path, axes="station,user,rx,tx,subcarrier", index={"station": 1})
    assert_array_equal(loaded, 2 * H)


def test_numbered_variables_are_stacked_when_asked(path):
    write_hdf5(path, **{f"ue{5 * k}/H": each for k, each in enumerate(PER_USER)})
    with pytest.raises(InputError, match="stack them along a first axis with --variable 'ue#/H'"):
        load_channel(path)
    assert_array_equal(load_channel(path, "ue#/H", "user,rx,tx,subcarrier"), H)


@pytest.mark.parametrize("batch", [1, 3])
def test_sionna_frequency_responses(path, batch):
    stored = np.fft.fft(gaussian(batch, 4, 2, 1, 8, 14, 5), 72)
    write_npy(path, H=stored)
    with pytest.raises(InputError, match="If Sionna made it, --axes sionna,"):
        load_channel(path)
    file = read_channel(path, axes="sionna", index=f"batch={batch - 1},symbol=3")
    assert_array_equal(file.H, np.moveaxis(stored[-1, :, :, 0, :, 3], -1, 0))
    assert "symbol 3 of 0 to 13" in file.description
    assert file.order.dc == "middle"

    traced = stored[0]  # the ray tracer has no batch, and returns two parts
    for values in (traced, np.stack([traced.real, traced.imag])):
        write_npy(path, H=values)
        expected = np.moveaxis(traced[:, :, 0, :, 0], -1, 0)
        assert_array_equal(load_channel(path, axes="sionna"), expected)


def test_a_sionna_uplink_is_turned_around(path):
    write_npy(path, H=H.transpose(3, 1, 2, 0)[None, None, :, :, :, None])
    axes = "batch,station,tx,user,rx,symbol,subcarrier"
    with pytest.warns(UserWarning, match=f"uplink.*--axes {axes}"):
        load_channel(path, axes="sionna")
    assert_array_equal(load_channel(path, axes=axes), H)


@pytest.mark.parametrize("write", [write_npz, write_matlab7, write_hdf5])
@pytest.mark.parametrize("per_antenna", [False, True])
def test_sionna_paths(path, write, per_antenna):
    a = gaussian(4, 4, 2, 1, 4, 7, 7)  # equal lengths, which must not confuse the delays' axes
    tau = random_delays(4, 4, 2, 1, 4, 7) if per_antenna else random_delays(4, 4, 1, 7)
    a[..., -1, :], tau[..., -1] = 0, -1  # the ray tracer's padding
    write(path, a=a, tau=tau)
    with pytest.raises(InputError, match="If Sionna made it"):
        load_channel(path)
    with pytest.raises(InputError, match=r"holds paths.*--fft-len N and --spacing HZ"):
        load_channel(path, axes="sionna")
    delays = tau[1, :, :, 0] if per_antenna else tau[1, :, None]
    expected = response(a[1, :, :, 0, :, :, 2], delays)
    assert_allclose(load_channel(path, axes="sionna", index="batch=1,symbol=2", **GRID), expected)


def test_a_sionna_response_beside_its_paths_stays_a_response(path):
    stored = np.fft.fft(gaussian(1, 4, 2, 1, 8, 5, 5), 72)
    write_npz(path, h=stored, a=gaussian(1, 4, 2, 1, 8, 5, 5), tau=random_delays(1, 4, 1, 5))
    assert load_channel(path, "h", "sionna").shape == (72, 4, 2, 8)


def test_a_spacing_in_kilohertz_gets_a_warning(path):
    write_npz(path, a=gaussian(3, 4, 5), tau=random_delays(3, 5))
    with pytest.warns(UserWarning, match="for 30 kHz write 30e3"):
        load_channel(path, axes="user,tx,path", fft_len=48, spacing=30)


def test_delays_in_a_file_of_their_own(path):
    gains, delays = gaussian(3, 4, 5), random_delays(3, 5)
    write_npy(path, H=gains)
    options = {"axes": "user,tx,path", "delays": path.with_name("tau.npy"), **GRID}
    with pytest.raises(InputError, match="which array holds the delays"):
        load_channel(path, axes="user,tx,path", **GRID)
    np.save(options["delays"], delays)
    assert_allclose(load_channel(path, **options)[:, :, 0], response(gains, delays[:, None]))
    np.save(options["delays"], 1e9 * delays)
    with pytest.raises(InputError, match="save the delays in seconds"):
        load_channel(path, **options)
    np.save(options["delays"], delays[:, :2])
    with pytest.raises(InputError, match="cannot be the delays"):
        load_channel(path, **options)


@pytest.mark.parametrize("write", [write_matlab7, write_matlab73])
@pytest.mark.parametrize("form", ["mat_save", "cells", "structs"])
@pytest.mark.parametrize("per_antenna", [False, True])
def test_quadriga_paths(path, write, form, per_antenna):
    counts = (5, 9, 7)  # a user in sight of the station has fewer paths
    coeff = [gaussian(2, 4, n, 3, seed=n) for n in counts]
    delay = [random_delays(*(2, 4) * per_antenna, n, 3) for n in counts]
    if form == "mat_save":  # and a second station, whose channels follow
        variables = {"ChannelDims": np.array([[3, 2, 1, 1]])}
        for n in range(6):
            variables[f"channel_{n + 1:05}_Coeffs"] = coeff[n % 3] * (1 + n // 3)
            variables[f"channel_{n + 1:05}_Delays"] = delay[n % 3]
        write(path, **variables)
    elif form == "cells":
        write(path, coeff=cells(coeff), delay=cells(delay))
    else:
        write(path, c=struct_array(coeff=coeff, delay=delay))
    claim = "mat_save wrote this file" if form == "mat_save" else "If QuaDRiGa made it"
    with pytest.raises(InputError, match=claim):
        load_channel(path)
    expected = [response(a[..., 2], tau[..., 2]) for a, tau in zip(coeff, delay, strict=True)]
    assert_allclose(load_channel(path, axes="quadriga", snapshot=2, **GRID), np.stack(expected, 1))


def test_paths_first_as_in_quadriga_lib_are_not_called_quadrigas(path):
    coeff, delay = gaussian(2, 3, 4, 2), random_delays(2, 3, 4, 2)  # user, path, tx, rx
    parts = {"coeff_re": coeff.real, "coeff_im": coeff.imag, "delay": delay}
    write_hdf5(path, **{f"channel_{k}/{n}": v[k] for n, v in parts.items() for k in range(2)})
    with pytest.raises(InputError, match="Which are its axes") as error:
        load_channel(path, "channel_#/coeff")
    assert "quadriga" not in str(error.value).lower().replace(str(path).lower(), "")
    with pytest.warns(UserWarning, match="order in MATLAB.*user,path,tx,rx"):
        load_channel(path, "channel_#/coeff", "quadriga", **GRID)
    expected = response(*(each.transpose(0, 3, 2, 1) for each in (coeff, delay)))
    assert_allclose(load_channel(path, "channel_#/coeff", "user,path,tx,rx", **GRID), expected)
    assert_allclose(load_channel(path, axes="user,path,tx,rx", **GRID), expected)
    with pytest.raises(InputError, match="2 arrays could be the channel"):
        load_channel(path, axes="path,tx,rx", **GRID)


def test_quadriga_frequency_responses(path):
    write_matlab7(path, H=cells(PER_USER))
    assert_array_equal(load_channel(path, axes="quadriga"), H)


def test_taps(path):
    taps = gaussian(4, 8, 9)
    write_npy(path, H=taps)
    loaded = load_channel(path, axes="user,tx,tap", fft_len=48)
    assert_allclose(loaded[:, :, 0], response(taps, np.arange(9) / (48 * 30e3)))
    for options, message in [
        ({}, "holds taps; choose the subcarriers with --fft-len"),
        ({"fft_len": 8}, "give --fft-len 9 or more"),
        ({"fft_len": 10**9}, "1 to 32768"),
        ({"fft_len": 48, "spacing": 3e4}, "--spacing is for an axis named path"),
        ({"fft_len": 48, "dc": "middle"}, "--dc is for an axis named subcarrier"),
    ]:
        with pytest.raises(InputError, match=message):
            load_channel(path, axes="user,tx,tap", **options)


@pytest.mark.parametrize("write", WRITERS)
def test_limits_apply_to_the_users_that_are_chosen(path, write):
    many = random_channel((8, 3000, 1, 2))
    write(path, H=many)
    with pytest.raises(InputError, match=r"3000 users, over the limit.*--users 0-15"):
        load_channel(path)
    for users in ("0-2,2999,40", " 0 - 2, 2999 40,", np.array([0, 1, 2, 2999, 40])):
        assert_array_equal(load_channel(path, users=users), many[:, [0, 1, 2, 2999, 40]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"users": "0-6"}, "names user 6, but the file has 6"),
        ({"users": "0-99999999999999"}, "but the file has 6"),
        ({"users": "0-2,2"}, "has a user twice"),
        ({"users": "3-1"}, "rising ranges"),
        ({"users": "0:3"}, "rising ranges"),
        ({"users": [-1]}, "numbers from 0"),
        ({"users": [True, False]}, "numbers from 0"),
        ({"users": []}, "chooses nobody"),
        ({"skip_subcarriers": 64}, "names subcarrier 64, but the file has 64"),
        ({"fft_len": 64}, "--fft-len is for an axis named tap or path"),
        ({"spacing": float("nan")}, "spacing in Hz"),
        ({"dc": "left"}, "first or middle"),
    ],
)
def test_choices_that_do_not_fit(path, options, message):
    write_npy(path, H=H)
    with pytest.raises(InputError, match=message):
        load_channel(path, **options)


def test_skipping_counts_as_stored_and_dc_then_moves_to_the_front(path):
    write_npy(path, H=np.fft.fftshift(H, 0))
    expected = H.copy()
    expected[[32, 33, 34, 29]] = np.nan
    assert_array_equal(load_channel(path, skip_subcarriers="0-2,61", dc="middle"), expected)
