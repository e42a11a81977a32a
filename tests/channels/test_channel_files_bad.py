"""A bad file is refused by name, without running its code or filling the memory."""

import os
import pickle
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from channel_writers import (
    MATLAB73_HEADER,
    WRITERS,
    cells,
    random_channel,
    write_compressed_npz,
    write_matlab6,
    write_matlab7,
    write_npy,
    write_npz,
)
from gnuradio.thpofdma.channels.files import load_channel
from gnuradio.thpofdma.errors import InputError

H = random_channel()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "office.bin"


def test_a_missing_file(path):
    with pytest.raises(InputError, match=r"office\.bin: no such file in /"):
        load_channel(path)


@pytest.mark.parametrize(("make", "what"), [(os.mkdir, "a folder"), (os.mkfifo, "a pipe")])
def test_something_that_is_not_a_file(path, make, what):
    make(path)
    with pytest.raises(InputError, match=rf"office\.bin: this is {what}"):
        load_channel(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"1,2,3\n", r"is not \.npy, \.npz, MATLAB"),
        (b"version https://git-lfs.example/spec/v1\n", "git lfs pull"),
        (b"# Created by Octave 9.4.0\n", "save -v7"),
        (b"Octave-1-L\0\1\0\0\0H", "Octave's own binary format.*save -v7"),
        (b"\x1f\x8b\x08\0", "gzip"),
    ],
)
def test_a_file_of_another_kind(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"office\.bin: .*{cause}"):
        load_channel(path)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.usefixtures("without_a_child")
def test_a_file_cut_anywhere(path, write):
    write(path, H=H)
    whole = path.read_bytes()
    for length in (1, 5, 9, 70, 127, 129, 140, 200, 600, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"office\.bin: the file is cut short"):
            load_channel(path)


class Trap:
    """Unpickling this makes a folder."""

    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return os.mkdir, (str(self.folder),)


@pytest.mark.parametrize(
    "write", [write_npy, write_npz, lambda path, H: path.write_bytes(pickle.dumps(H))]
)
def test_nothing_is_unpickled(path, write):
    sprung = path.with_name("sprung")
    write(path, H=np.full((2, 2, 2, 2), Trap(sprung)))
    with pytest.raises(InputError, match=r"pickle.*never loaded"):
        load_channel(path)
    assert not sprung.exists()


def test_a_pickle_beside_the_channel_is_left_alone(path):
    sprung = path.with_name("sprung")
    write_npz(path, H=H, settings=np.array(Trap(sprung)))
    assert np.array_equal(load_channel(path), H)
    assert not sprung.exists()


def npy_header(file, shape):
    fields = {"descr": "<c16", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, fields)


def claim_npy(path, shape):
    with open(path, "wb") as file:
        npy_header(file, shape)


def claim_npz(path, shape):
    with zipfile.ZipFile(path, "w") as archive, archive.open("H.npy", "w") as file:
        npy_header(file, shape)


def claim_matlab5(path, shape):
    dimensions = struct.pack(f"<II{len(shape)}i", 5, 4 * len(shape), *shape)
    dimensions += bytes(-len(dimensions) % 8)
    start = struct.pack("<6I", 14, 2**32 - 8, 6, 8, 0x806, 0)
    packed = zlib.compress(start + dimensions + struct.pack("<HH4s", 1, 1, b"H"))
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
    path.write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)


def claim_hdf5(path, shape):
    with h5py.File(path, "w") as file:
        file.create_dataset("H", shape, "c16", chunks=True)


def claim_matlab73(path, shape):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("H", shape[::-1], [("real", "f8"), ("imag", "f8")], chunks=True)
    with open(path, "r+b") as file:
        file.write(MATLAB73_HEADER)


LOAD_UNDER_CAP = """
import resource, sys
import h5py
from gnuradio.thpofdma.channels.files import load_channel

in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**26,) * 2)
for path in sys.argv[2:]:
    try:
        print(load_channel(path, axes=sys.argv[1]).shape)
    except ValueError as error:
        print(str(error).splitlines()[0])
"""


def load_under_memory_cap(tmp_path, claims, axes="subcarrier,user,rx,tx"):
    """What loading each claimed shape says, with only 64 MiB to spare."""
    paths = [tmp_path / f"claim{number}" for number in range(len(claims))]
    for path, (claim, shape) in zip(paths, claims, strict=True):
        claim(path, shape)
    command = [sys.executable, "-c", LOAD_UNDER_CAP, axes, *paths]
    output = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    answers = output.stdout.splitlines()
    assert len(answers) == len(claims)
    return answers


def test_sizes_past_the_limits_are_refused_from_the_header(tmp_path):
    formats = [claim_npy, claim_npz, claim_matlab5, claim_hdf5, claim_matlab73]
    shapes = [(10**9, 4, 2, 4), (64, 10**8, 2, 4), (64, 4, 2, 10**8), (16384, 1024, 8, 128)]
    for answer in load_under_memory_cap(tmp_path, [(f, s) for f in formats for s in shapes]):
        assert "limit" in answer
        assert "memory" not in answer


def test_a_long_recording_is_sliced_or_refused_but_never_unpacked(tmp_path):
    formats = [claim_hdf5, claim_matlab73, claim_npz, claim_matlab5]
    claims = [(claim, (10**6, 64, 4, 2, 4)) for claim in formats]
    answers = load_under_memory_cap(tmp_path, claims, "snapshot,subcarrier,user,rx,tx")
    assert answers[:2] == ["(64, 4, 2, 4)"] * 2
    assert all("the limit in this format is 2 GiB" in answer for answer in answers[2:])


def test_running_out_of_memory_within_the_limits_is_a_message(tmp_path):
    (answer,) = load_under_memory_cap(tmp_path, [(claim_hdf5, (4096, 64, 4, 8))])
    assert "not enough memory" in answer


def test_a_damaged_matlab_header_is_a_message(path):
    write_matlab6(path, H=H)
    whole = path.read_bytes()
    type_code_of_the_values = 184
    assert whole[type_code_of_the_values] == 9
    path.write_bytes(
        whole[:type_code_of_the_values] + b"\x64" + whole[type_code_of_the_values + 1 :]
    )
    with pytest.raises(InputError, match="damaged"):
        load_channel(path)


def test_a_cell_array_that_claims_to_be_huge_meets_the_cap_on_memory(path):
    write_matlab6(path, H=cells([H]))
    content = bytearray(path.read_bytes())
    assert struct.unpack_from("<2i", content, 160) == (1, 1)
    struct.pack_into("<2i", content, 160, 1, 2**27)  # 1 GiB of pointers
    path.write_bytes(content)
    with pytest.raises(InputError, match="not enough memory"):
        load_channel(path)


@pytest.mark.parametrize("write", [write_npz, write_compressed_npz, write_matlab7])
def test_a_damaged_value_is_caught_where_the_format_has_a_checksum(path, write):
    write(path, H=np.exp(1j * H.real))
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        load_channel(path)
