"""The variables of a MATLAB v5 to v7 file.

SciPy reads the values. The headers are read here because its listing does not say whether a variable is
complex or how large it is once inflated, and does not notice that a file was cut short.
"""

import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from tmahw_golden.frames import Array

from ..extras import require
from .variables import MAX_VALUES, Variable, kind_of

_FILE_HEADER, _TAG, _ENOUGH = 128, 8, 4096
_COMPRESSED = 15
_COMPLEX, _LOGICAL = 0x800, 0x200
_CLASSES = (
    {1: "cell array", 2: "struct", 4: "text", 5: "sparse", 6: "real", 7: "real"}
    | dict.fromkeys((8, 10, 12, 14), "integer")
    | dict.fromkeys((9, 11, 13, 15), "unsigned")
)


def _matrices(path: Path, order: str) -> Iterator[bytes]:
    """The first bytes of each top-level element, inflated."""
    size, position = path.stat().st_size, _FILE_HEADER
    with path.open("rb") as file:
        while position < size:
            file.seek(position)
            start = file.read(_ENOUGH)
            kind, length = struct.unpack_from(f"{order}II", start)
            position += _TAG + length
            if position > size:
                raise EOFError(f"it has {size:,} of at least {position:,} bytes")
            yield zlib.decompressobj().decompress(start[_TAG:], _ENOUGH) if kind == _COMPRESSED else start


def _members(matrix: bytes, order: str) -> Iterator[bytes]:
    position = _TAG
    while True:
        kind, length = struct.unpack_from(f"{order}II", matrix, position)
        if kind >> 16:  # up to four bytes are packed into the tag itself
            yield matrix[position + 4 : position + 4 + (kind >> 16)]
            position += _TAG
        else:
            yield matrix[position + _TAG : position + _TAG + length]
            position += _TAG + -(-length // 8) * 8


def _load(path: Path, name: str) -> Array:
    with warnings.catch_warnings(action="ignore"):
        return require("scipy.io").loadmat(path, appendmat=False, variable_names=[name])[name]


def _fields(name: str, value: Array) -> Iterator[Variable]:
    if not isinstance(value, np.ndarray):
        yield Variable(name, (), "sparse")
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}/{field}", value.flat[0][field])
    else:
        kind = "cell or struct array" if value.dtype.hasobject else kind_of(value.dtype)
        yield Variable(name, value.shape, kind, lambda: value)


def matlab_variables(path: Path, order: str) -> list[Variable]:
    variables: list[Variable] = []
    for matrix in _matrices(path, order):
        members = _members(matrix, order)
        (flags,) = struct.unpack_from(f"{order}I", next(members))
        if flags & 0xFF not in _CLASSES:
            continue  # an object or a function handle, whose header differs
        kind = "logical" if flags & _LOGICAL else _CLASSES[flags & 0xFF]
        if flags & _COMPLEX and kind != "sparse":
            kind = "complex"
        shape = tuple(np.frombuffer(next(members), f"{order}i4").tolist())
        name = next(members).decode("latin-1")
        (length,) = struct.unpack_from(f"{order}I", matrix, 4)
        if kind == "struct" and shape == (1, 1) and length <= 16 * MAX_VALUES:
            variables += _fields(name, _load(path, name))
        elif name:
            variables.append(Variable(name, shape, kind, partial(_load, path, name)))
    return variables
