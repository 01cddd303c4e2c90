"""Writing a result file, as .npz or .mat."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tmahw_golden.errors import UserError
from tmahw_golden.frames import Array

from ..extras import require
from ..output import Inputs, PathLike, atomic_file, check_file

FORMAT_VERSION = 1
MAT_MAX_BYTES = (1 << 31) - 1024


def _is_mat(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".mat"


def check_result_path(path: PathLike, inputs: Inputs = ()) -> None:
    check_file(path, inputs)
    if _is_mat(path):
        require("scipy.io")
    elif Path(path).suffix.lower() != ".npz":
        raise UserError(f"cannot tell the format of {path}; end its name with .npz or .mat")


def write_result(path: PathLike, arrays: Mapping[str, Array], inputs: Inputs = ()) -> None:
    check_result_path(path, inputs)
    content = {"format_version": np.array(FORMAT_VERSION), **arrays}
    with atomic_file(path) as draft, draft.open("wb") as file:
        if not _is_mat(path):
            np.savez(file, **content)  # type: ignore[arg-type]
        elif max(array.nbytes for array in content.values()) > MAT_MAX_BYTES:
            raise UserError(f"the result is past the 2 GiB that a variable of {path} can hold; write .npz")
        else:
            require("scipy.io").savemat(file, content, oned_as="column")
