"""The variables of a MATLAB v5 to v7 file.

SciPy reads the values. The tags are read here first, because its listing does not say whether a variable is
complex or how large it is once inflated, and its reader can crash the interpreter on a damaged tag.
"""

import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tmahw_golden.frames import Array

from ..extras import require
from .variables import MAX_VALUES, Variable, kind_of

_FILE_HEADER, _TAG = 128, 8
_HEADER_BYTES, _MOST_BYTES = 4096, 16 * MAX_VALUES + 4096
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_COMPLEX, _LOGICAL = 0x800, 0x200
_CLASSES = (
    {1: "cell array", 2: "struct", 4: "text", 5: "sparse", 6: "real", 7: "real"}
    | dict.fromkeys((8, 10, 12, 14), "integer")
    | dict.fromkeys((9, 11, 13, 15), "unsigned")
)


@dataclass(frozen=True)
class _File:
    path: Path
    order: str  # of bytes, as `struct` writes it

    def positions(self) -> Iterator[int]:
        size, position = self.path.stat().st_size, _FILE_HEADER
        with self.path.open("rb") as file:
            while position < size:
                file.seek(position)
                end = position + _TAG + struct.unpack(f"{self.order}II", file.read(_TAG))[1]
                if end > size:
                    raise EOFError(f"it has {size:,} of at least {end:,} bytes")
                yield position
                position = end

    def matrix(self, position: int, most: int) -> memoryview:
        """Up to `most` bytes of a variable, inflated and with its tag."""
        with self.path.open("rb") as file:
            file.seek(position)
            tag = file.read(_TAG)
            kind, length = struct.unpack(f"{self.order}II", tag)
            body = file.read(min(length, most))
        return memoryview(zlib.decompressobj().decompress(body, most) if kind == _COMPRESSED else tag + body)

    def members(self, body: memoryview) -> Iterator[tuple[int, memoryview]]:
        position = 0
        while position < len(body):
            kind, length = struct.unpack_from(f"{self.order}II", body, position)
            if kind >> 16:  # up to four bytes are packed into the tag itself
                yield kind & 0xFFFF, body[position + 4 : position + 4 + (kind >> 16)]
                position += _TAG
            else:
                yield kind, body[position + _TAG : position + _TAG + length]
                position += _TAG + -(-length // 8) * 8

    def flags(self, body: memoryview) -> int:
        return struct.unpack_from(f"{self.order}I", body, _TAG)[0]

    def check_tags(self, body: memoryview) -> None:
        members = list(self.members(body))
        for kind, content in members:
            if kind == _MATRIX:
                self.check_tags(content)
            elif kind not in _DATA_TYPES:
                raise ValueError(f"a variable has the unknown data type {kind}")
        if body and self.flags(body) & 0xFF in range(6, 16):
            parts = 2 if self.flags(body) & _COMPLEX else 1
            if [kind in _DATA_TYPES for kind, _ in members[3:]] != [True] * parts:
                raise ValueError("a variable lacks its real or imaginary part")

    def load(self, position: int, name: str) -> Array:
        self.check_tags(self.matrix(position, _MOST_BYTES)[_TAG:])
        with warnings.catch_warnings(action="ignore"):
            return require("scipy.io").loadmat(self.path, appendmat=False, variable_names=[name])[name]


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
    file = _File(path, order)
    variables: list[Variable] = []
    for position in file.positions():
        start = file.matrix(position, _HEADER_BYTES)
        flags, members = file.flags(start[_TAG:]), file.members(start[_TAG:])
        if flags & 0xFF not in _CLASSES:
            continue  # an object or a function handle, whose header differs
        kind = "logical" if flags & _LOGICAL else _CLASSES[flags & 0xFF]
        if flags & _COMPLEX and kind != "sparse":
            kind = "complex"
        _, dimensions, written = (next(members)[1] for _ in range(3))
        shape, name = tuple(np.frombuffer(dimensions, f"{order}i4").tolist()), str(written, "latin-1")
        (length,) = struct.unpack_from(f"{order}I", start, 4)
        if kind == "struct" and shape == (1, 1) and length < _MOST_BYTES:
            variables += _fields(name, file.load(position, name))
        elif name:
            variables.append(Variable(name, shape, kind, partial(file.load, position, name)))
    return variables
