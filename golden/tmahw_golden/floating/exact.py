"""The inverse by the square-root-free Cholesky factorisation W = L D L^H."""

import numpy as np

from ..frames import Array
from .system import diagonal_of, reciprocal

PIVOT_FLOOR = 1e-13
"""A pivot below this share of its diagonal entry is rounding error: that user repeats earlier ones."""


def ldl_inverse(gram: Array) -> Array:
    """L^-H D^-1 L^-1 for Hermitian `gram` (F, K, K). A user with no pivot gets a zero row and column."""
    users = gram.shape[1]
    floors = PIVOT_FLOOR * diagonal_of(gram)
    remainder = gram.copy()
    lower_inverse = np.broadcast_to(np.eye(users, dtype=complex), gram.shape).copy()
    pivot_inverse = np.empty(gram.shape[:2])
    for k in range(users):
        pivot_inverse[:, k] = reciprocal(remainder[:, k, k].real, floors[:, k])
        column = (remainder[:, k + 1 :, k] * pivot_inverse[:, k, None])[:, :, None]
        remainder[:, k + 1 :, k + 1 :] -= column * remainder[:, None, k, k + 1 :]
        lower_inverse[:, k + 1 :, : k + 1] -= column * lower_inverse[:, None, k, : k + 1]
    return lower_inverse.conj().swapaxes(1, 2) @ (pivot_inverse[:, :, None] * lower_inverse)
