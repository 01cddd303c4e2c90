"""What goes into a core and what comes out, as the integers on its ports.

A complex integer is held in a complex128. That is exact up to 2^53, and lets the models use BLAS.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Frames:
    """F channels, each with its settings and T vectors."""

    h: Array  # (F, N, K) complex
    y: Array  # (F, N, T) complex
    noise: Array  # (F,) int
    iterations: Array  # (F,) int: L
    diagonal: Array  # (F,) bool: start from the diagonal (DNS) on a core with a tridiagonal start
    bits_per_symbol: Array  # (F,) int: 2, 4, 6 or 8; streaming core only
    active: Array  # (F, K) bool; streaming core only

    def __len__(self) -> int:
        return len(self.h)

    def __getitem__(self, which: slice | Array) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def vectors(self) -> int:
        return self.y.shape[2]


@dataclass(frozen=True)
class Outputs:
    """A core's answer to `Frames`."""

    s_hat: Array  # (F, K, T) complex
    flags: Array  # (F, T) int
    iterations: Array | None = None  # (F,) int: iterations used; streaming core only
    llr: Array | None = None  # (F, K, T, 8) int: bit 0 first, zero past the modulation's bits

    def differences(self, other: "Outputs") -> list[str]:
        """Names of the fields that are not exactly equal."""
        names = [field.name for field in fields(self)]
        return [name for name in names if not np.array_equal(getattr(self, name), getattr(other, name))]
