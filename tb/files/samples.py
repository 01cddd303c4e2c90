"""One small recording, and writers that save it as other programs do."""

import h5py
import numpy as np
import scipy.io

FRAMES, ANTENNAS, USERS, VECTORS = 5, 40, 3, 4
NOISE = 250.0 * np.arange(1, FRAMES + 1)


def integers(*shape, seed=0):
    """Complex values that every type, int16 included, holds exactly."""
    return np.random.default_rng(seed).integers(-999, 1000, (*shape, 2)).astype(float).view(complex)[..., 0]


H = integers(FRAMES, ANTENNAS, USERS)
Y = integers(FRAMES, ANTENNAS, VECTORS, seed=1)
CLEAN = {"H": H, "y": Y, "noise_var": NOISE}


def pairs(values, dtype):
    return np.stack([values.real, values.imag], axis=-1).astype(dtype)


def compound(values, dtype, real="real", imaginary="imag", swapped=False):
    names = (imaginary, real) if swapped else (real, imaginary)
    records = np.empty(values.shape, [(name, dtype) for name in names])
    records[real], records[imaginary] = values.real, values.imag
    return records


def save_npz(path, variables):
    with open(path, "wb") as file:
        np.savez(file, **variables)


def save_compressed_npz(path, variables):
    with open(path, "wb") as file:
        np.savez_compressed(file, **variables)


def save_v5(path, variables):
    scipy.io.savemat(path, variables, appendmat=False)


def save_v7(path, variables):
    scipy.io.savemat(path, variables, appendmat=False, do_compression=True)


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def save_v73(path, variables):
    """As MATLAB does: a text header, axes reversed, at least two of them, and complex as a compound."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            values = np.atleast_2d(values)
            part = values.real.dtype
            file[name] = (compound(values, part) if values.dtype.kind == "c" else values).T
            matlab_class = {"float64": "double", "float32": "single"}.get(part.name, part.name)
            file[name].attrs["MATLAB_class"] = np.bytes_(matlab_class)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = [save_npz, save_compressed_npz, save_v5, save_v7, save_hdf5, save_v73]
