"""Opening a file of any supported format. Its first bytes decide the format, not its name."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from tmahw_golden.errors import UserError
from tmahw_golden.frames import Array

from ..extras import require
from ..output import PathLike
from .matlab import matlab_variables
from .variables import Contents, Variable, decoding, kind_of

FORMATS = ".npz, .npy, MATLAB v5 to v7.3, or HDF5"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, *(512 << n for n in range(8)))  # a user block, such as MATLAB's header, may come first


def _npy_variable(name: str, size: int, reopen: Callable[[], IO[bytes]]) -> Variable:
    with reopen() as file:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        shape, _, dtype = read_header(file)
        available = size - file.tell()

    def load() -> Array:
        if available < prod(shape) * dtype.itemsize:
            raise EOFError(f"{name} has {available:,} of its {prod(shape) * dtype.itemsize:,} bytes")
        with reopen() as file:
            return npy.read_array(file, allow_pickle=False)

    return Variable(name, shape, kind_of(dtype), load)


def _npz_variables(archive: zipfile.ZipFile) -> list[Variable]:
    return [
        _npy_variable(member.filename.removesuffix(".npy"), member.file_size, partial(archive.open, member))
        for member in archive.infolist()
        if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/")
    ]


def _dataset_variable(name: str, dataset: Any, matlab: bool) -> Variable:
    shape, kind = (
        (0,) if dataset.shape is None else dataset.shape + dataset.dtype.shape,
        kind_of(dataset.dtype.base),
    )
    if dataset.dtype.hasobject:
        kind = "text or references"
    elif dataset.is_virtual or dataset.external:
        kind = "stored in another file"
    if not matlab:
        return Variable(name, shape, kind, lambda: dataset[()])
    matlab_class = np.asarray(dataset.attrs.get("MATLAB_class", "")).astype(str).item()
    if matlab_class and not matlab_class.startswith(("double", "single", "int", "uint")):
        kind = matlab_class
    # MATLAB is column-major, so HDF5 sees its axes reversed.
    shape = (0, 0) if dataset.attrs.get("MATLAB_empty") else shape[::-1]
    return Variable(name, shape, kind, lambda: np.asarray(dataset[()]).T)


def _attribute_variables(prefix: str, node: Any) -> Iterator[Variable]:
    """Numeric attributes, where a noise variance is often kept."""
    for name in node.attrs:
        attribute = node.attrs.get_id(name)
        if attribute.dtype.kind in "fiu" and attribute.shape is not None:
            load = partial(node.attrs.get, name)
            yield Variable(prefix + name, attribute.shape, kind_of(attribute.dtype), load)


def _hdf5_variables(file: Any, has_matlab_header: bool) -> tuple[list[Variable], bool]:
    nodes: dict[str, Any] = {}
    file.visititems(lambda name, node: None if name.startswith("#") else nodes.update({name: node}))
    matlab = has_matlab_header or any("MATLAB_class" in node.attrs for node in nodes.values())
    variables = [
        _dataset_variable(name, node, matlab) for name, node in nodes.items() if hasattr(node, "shape")
    ]
    if not matlab:
        for prefix, node in ({"": file} | {f"{name}/": node for name, node in nodes.items()}).items():
            variables += _attribute_variables(prefix, node)
    return variables, matlab


def _head(path: Path, shown: str) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise UserError(f"{shown} is not a regular file; give a file in {FORMATS}")
        with path.open("rb") as file:
            return file.read(_HDF5_OFFSETS[-1] + len(_HDF5))
    except OSError as error:
        raise UserError(f"cannot read {shown}: {error.strerror}; check the path") from None


@contextmanager
def open_contents(given: PathLike) -> Iterator[Contents]:
    path, shown = Path(given).expanduser(), str(given)
    head = _head(path, shown)
    with ExitStack() as stack:
        with decoding(shown):
            matlab = False
            if head.startswith(npy.MAGIC_PREFIX):
                variables = [_npy_variable("H", path.stat().st_size, lambda: path.open("rb"))]
            elif head.startswith(b"PK"):
                variables = _npz_variables(stack.enter_context(zipfile.ZipFile(path)))
            elif any(head.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS):
                file = stack.enter_context(require("h5py").File(path, "r", locking=False))
                variables, matlab = _hdf5_variables(file, head.startswith(b"MATLAB"))
            elif head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
                variables, matlab = matlab_variables(path, "<" if head[126:128] == b"IM" else ">"), True
            elif head.startswith(b"MATLAB") or not head:
                raise EOFError(f"it has {len(head)} bytes")
            else:
                raise UserError(f"{shown} is not in a format that tmahw reads; save it as {FORMATS}")
        yield Contents(shown, tuple(variables), matlab)
