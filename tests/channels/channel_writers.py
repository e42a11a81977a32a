"""Writes arrays the way each program that users have does."""

import h5py
import numpy as np
import scipy.io

MATLAB73_HEADER = b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM"


def random_channel(shape=(24, 6, 2, 4), seed=0):
    """Small Gaussian integers, which every stored type holds exactly."""
    real, imaginary = np.random.default_rng(seed).integers(-100, 100, (2, *shape))
    return real + 1j * imaginary


def compound(values, names=("real", "imag"), dtype=None):
    part = dtype or values.real.dtype
    pairs = np.empty(values.shape, [(name, part) for name in names])
    pairs[names[0]], pairs[names[1]] = values.real, values.imag
    return pairs


def write_npy(path, **arrays):
    (values,) = arrays.values()
    with open(path, "wb") as file:
        np.save(file, values)


def write_npz(path, **arrays):
    with open(path, "wb") as file:
        np.savez(file, **arrays)


def write_compressed_npz(path, **arrays):
    with open(path, "wb") as file:
        np.savez_compressed(file, **arrays)


def write_matlab6(path, **arrays):
    scipy.io.savemat(path, arrays, appendmat=False)


def write_matlab7(path, **arrays):
    scipy.io.savemat(path, arrays, appendmat=False, do_compression=True)


def write_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def write_matlab73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            stored = np.atleast_2d(values).T
            file[name] = compound(stored) if np.iscomplexobj(stored) else stored
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(MATLAB73_HEADER)


def write_octave_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            group = file.create_group(name)
            group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
            group["type"] = np.bytes_("complex matrix")
            group["value"] = compound(values.T) if np.iscomplexobj(values) else values.T


NAMED_WRITERS = [
    write_npz,
    write_compressed_npz,
    write_matlab6,
    write_matlab7,
    write_matlab73,
    write_hdf5,
]
WRITERS = [write_npy, *NAMED_WRITERS, write_octave_hdf5]
