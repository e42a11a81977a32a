"""However a channel is stored, the same H comes back."""

import argparse
import os
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from channel_writers import (
    NAMED_WRITERS,
    WRITERS,
    compound,
    random_channel,
    write_hdf5,
    write_matlab6,
    write_matlab7,
    write_matlab73,
    write_npy,
    write_npz,
    write_octave_hdf5,
)
from gnuradio.thpofdma.channels.files import load_channel, read_channel
from gnuradio.thpofdma.cli import channel_options
from gnuradio.thpofdma.errors import InputError
from numpy.testing import assert_array_equal

from support.command import measured_channel
from support.rough_channels import TRAITS, rough_channel

H = random_channel()

pytestmark = pytest.mark.usefixtures("without_a_child")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "channel"


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16", ">c16"])
def test_any_byte_order_memory_order_and_precision(path, write, order, dtype):
    write(path, H=H.astype(dtype, order=order))
    loaded = load_channel(path)
    assert_array_equal(loaded, H)
    assert loaded.dtype == np.complex128
    assert loaded.flags.c_contiguous
    assert loaded.flags.owndata or loaded.base.flags.owndata


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("dtype", ["i1", ">i2", "<i4", "f4"])
def test_iq_on_an_axis_of_its_own(path, write, dtype):
    write(path, H=np.stack([H.real, H.imag], axis=1).astype(dtype))
    assert_array_equal(load_channel(path, axes="subcarrier,reim,user,rx,tx"), H)


@pytest.mark.parametrize("write", [write_npy, write_npz, write_hdf5])
@pytest.mark.parametrize("names", [("real", "imag"), ("Re", "Im"), ("r", "i"), ("I", "Q")])
@pytest.mark.parametrize("dtype", [">i2", "f2"])
def test_iq_in_a_compound_type(path, write, names, dtype):
    write(path, H=compound(H, names, dtype))
    assert_array_equal(load_channel(path), H)


def test_matlab_v4(path):
    scipy.io.savemat(path, {"note": "indoor", "H": H[:, 0, 0]}, appendmat=False, format="4")
    assert_array_equal(load_channel(path, axes="subcarrier,tx"), H[:, :1, :1])
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="cut short"):
        load_channel(path, axes="subcarrier,tx")


def test_a_matlab_object_is_named_and_harms_nothing(path):
    def text(data):
        return struct.pack("<II", 1, len(data)) + data + bytes(-len(data) % 8)

    body = struct.pack("<4I", 6, 8, 17, 0) + text(b"c") + text(b"MCOS") + text(b"qd_channel")
    element = struct.pack("<II", 14, len(body)) + body
    write_matlab7(path, H=H)
    whole = path.read_bytes()
    path.write_bytes(whole[:128] + element + whole[128:])
    assert_array_equal(load_channel(path), H)
    path.write_bytes(whole[:128] + element)
    with pytest.raises(InputError, match=r"c \(QuaDRiGa object.*mat_save"):
        load_channel(path)


def test_octave_arrays_answer_to_their_own_and_their_hdf5_name(path):
    write_octave_hdf5(path, H=H, G=2 * H)
    for name in ("H", "H/value"):
        assert_array_equal(load_channel(path, name), H)


def test_big_endian_matlab_file(path):
    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    # MATLAB stores doubles that are small integers in a narrower type, here int16.
    parts = [element(3, part.astype(">i2").tobytes("F")) for part in (H.real, H.imag)]
    complex_double = element(6, struct.pack(">II", 0x806, 0))
    body = complex_double + element(5, struct.pack(">4i", *H.shape)) + element(1, b"H")
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI"
    path.write_bytes(header + element(14, body + b"".join(parts)))
    assert_array_equal(load_channel(path), H)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(
    "name", ["CHANNEL.MAT", "Messung Büro 2.NPZ", "café.h5", os.fsdecode(b"caf\xe9.npy")]
)
def test_the_name_does_not_matter(path, write, name):
    write(path, H=H)
    result = read_channel(str(path.rename(path.with_name(name))))
    assert_array_equal(result.H, H)
    assert result.description.encode()


def test_a_leading_tilde_is_the_home_folder(path, monkeypatch):
    monkeypatch.setenv("HOME", str(path.parent))
    write_npy(path, H=H)
    assert_array_equal(load_channel("~/channel"), H)


@pytest.mark.parametrize("write", WRITERS)
def test_guard_subcarriers_stay_as_they_are(path, write):
    guarded = H.copy()
    guarded[0], guarded[1], guarded[-1] = 0, 1e-15, np.nan
    write(path, H=guarded)
    assert_array_equal(load_channel(path), guarded)


@pytest.mark.parametrize("write", NAMED_WRITERS)
def test_the_channel_is_found_among_its_companions(path, write):
    companions = {
        "carrier": np.float64(3.5e9),
        "frequencies": np.arange(24.0),
        "positions": np.ones((6, 3)),
        "pilots": H[:, :, 0, 0],
        "delays": np.ones((6, 2, 4, 9)),
    }
    write(path, **companions, csi=H)
    assert_array_equal(load_channel(path), H)
    assert_array_equal(load_channel(path, axes="subcarrier,user,rx,tx"), H)


@pytest.mark.parametrize("write", NAMED_WRITERS)
def test_two_plausible_arrays_are_listed_and_one_is_chosen(path, write):
    write(path, uplink=H[:12], downlink=H)
    with pytest.raises(InputError, match="--variable") as error:
        load_channel(path)
    assert "uplink (12, 6, 2, 4)" in str(error.value)
    assert "downlink (24, 6, 2, 4)" in str(error.value)
    assert_array_equal(load_channel(path, variable="uplink"), H[:12])
    with pytest.raises(InputError, match=r"(?s)no variable 'H'.*downlink \(24"):
        load_channel(path, variable="H")


@pytest.mark.parametrize("write", [write_matlab6, write_matlab7])
def test_fields_of_matlab_structs(path, write):
    cells = np.array([np.ones(3), "text"], dtype=object)
    write(path, run={"note": "indoor", "empty": [], "rx": {"H": H, "ok": True}, "cells": cells})
    assert_array_equal(load_channel(path), H)
    assert_array_equal(load_channel(path, variable="run.rx.H"), H)
    with pytest.raises(
        InputError, match=r"run.cells \(cell array of numbers and text\) cannot be a channel"
    ):
        load_channel(path, variable="run.cells")


@pytest.mark.parametrize("write", [write_hdf5, write_matlab73])
@pytest.mark.parametrize("name", [None, "run/H", "/run/H", "run.H"])
def test_groups_of_hdf5(path, write, name):
    write(path, **{"run/H": H})
    assert_array_equal(load_channel(path, variable=name), H)


def test_matlab73_bookkeeping_is_not_a_channel(path):
    write_matlab73(path, H=H, **{"#refs#/a": H}, note=np.ones((2, 3, 4, 5), "u2"))
    with h5py.File(path, "r+") as file:
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    assert_array_equal(load_channel(path), H)
    with pytest.raises(InputError, match=r"note \(text\)"):
        load_channel(path, variable="note")


def test_a_file_from_hdf5_2_is_read_or_called_new_but_never_damaged():
    """h5py 3.16 wrote it with libver="latest". `parts_re` has a complex attribute."""
    file = Path(__file__).with_name("data") / "hdf5-2.0.h5"
    expected = np.exp(1j * np.arange(16) ** 2).reshape(4, 2, 1, 2)
    readable = ["parts", "compound", "native"]
    if h5py.version.hdf5_version_tuple < (2, 0):
        for name in (None, readable.pop(), readable.pop()):
            with pytest.raises(InputError, match=r"newer format than HDF5 1\..*numpy\.save"):
                load_channel(file, name)
    for name in readable:
        np.testing.assert_allclose(load_channel(file, name), expected)


def test_a_missing_compression_filter_is_named(path):
    with h5py.File(path, "w") as file:
        options = {"chunks": H.shape, "compression": 511, "allow_unknown_filter": True}
        file.create_dataset("H", H.shape, H.dtype, **options).id.write_direct_chunk((0,) * 4, b"?")
    with pytest.raises(InputError, match="filter 511, which is not installed"):
        load_channel(path)


def test_the_options_reach_the_reader_and_the_description(path):
    write_matlab7(path, a=np.stack([H, 2 * H]).swapaxes(1, 2), b=H)
    parser = argparse.ArgumentParser()
    channel_options.add_source(parser)
    options = ["--variable", "a", "--axes", "snapshot,user,subcarrier,rx,tx", "--snapshot", "1"]
    result = channel_options.read_channel(parser.parse_args(["--channel", str(path), *options]))
    assert_array_equal(result.H, 2 * H)
    assert result.description == (
        f"{path} (MATLAB v5): a (2, 6, 24, 2, 4) complex float64, "
        "read as snapshot,user,subcarrier,rx,tx, snapshot 1 of 0 to 1"
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("trait", TRAITS)
def test_channels_with_the_traits_of_measured_ones(path, trait):
    rough = rough_channel(trait)
    write_matlab7(path, csi_data=rough.swapaxes(0, 1))
    with pytest.raises((InputError, UserWarning), match="alike"):
        load_channel(path)
    assert_array_equal(load_channel(path, axes="user,subcarrier,rx,tx"), rough)


@pytest.mark.filterwarnings("error")
def test_measured_channels():
    file = measured_channel("ubilocate_csi_data.mat")
    for other in file.parent.glob("*.npz"):
        assert_array_equal(load_channel(other), np.load(other)["H"])
    with pytest.raises(InputError, match=r"  1 +256 +0.95"):
        load_channel(file)
    expected = scipy.io.loadmat(file)["csi_data"].swapaxes(0, 1)
    assert_array_equal(load_channel(file, axes="user,subcarrier,rx,tx"), expected)
