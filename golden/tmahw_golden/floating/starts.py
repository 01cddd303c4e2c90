"""X^-1, the first term of a Neumann series, and the guard that makes the series converge."""

import numpy as np

from ..frames import Array
from .exact import PIVOT_FLOOR, ldl_inverse
from .system import diagonal_of, reciprocal, squared

LINK_LIMIT = 1 / 8
"""The guard drops a link that would take more than this share from a diagonal entry."""

DAMPED_RADIUS = 1.9
"""The guard keeps the eigenvalues of X^-1 W below this; the series converges for those in (0, 2)."""


def _banded(diagonal: Array, below: Array) -> Array:
    """Hermitian tridiagonal matrices from their diagonal (F, K) and subdiagonal (F, K - 1)."""
    frames, users = diagonal.shape
    index = np.arange(users)
    matrices = np.zeros((frames, users, users), complex)
    matrices[:, index, index] = diagonal
    matrices[:, index[1:], index[:-1]] = below
    matrices[:, index[:-1], index[1:]] = below.conj()
    return matrices


def forward_sweep(gram: Array, guard: bool = False) -> tuple[Array, Array]:
    """The links a (F, K - 1) that are kept, and the pivots q_i = b_i - |a_i|^2 / q_(i-1), (F, K)."""
    diagonal = diagonal_of(gram)
    links = np.diagonal(gram, -1, 1, 2).copy()
    pivots = diagonal.copy()
    for i in range(1, gram.shape[1]):
        taken = squared(links[:, i - 1]) * reciprocal(pivots[:, i - 1], PIVOT_FLOOR * diagonal[:, i - 1])
        if guard:
            dropped = taken > LINK_LIMIT * diagonal[:, i]
            links[dropped, i - 1] = taken[dropped] = 0
        pivots[:, i] -= taken
    return links, pivots


def diagonal_start(gram: Array, guard: bool = False) -> Array:
    """DNS: the inverse of W's diagonal."""
    return reciprocal(diagonal_of(gram))[:, :, None] * np.eye(gram.shape[1], dtype=complex)


def tridiagonal_start(gram: Array, guard: bool = False) -> Array:
    """TNS: the whole inverse of W's three central diagonals."""
    links, _ = forward_sweep(gram, guard)
    return ldl_inverse(_banded(diagonal_of(gram), links))


def band_start(gram: Array, guard: bool = False) -> Array:
    """TMA: the paper's Algorithms 1 and 2, which approximate the central diagonals of that inverse."""
    diagonal = diagonal_of(gram)
    floors = PIVOT_FLOOR * diagonal
    links, pivots = forward_sweep(gram, guard)
    two_sided = pivots.copy()
    two_sided[:, :-1] -= squared(links) * reciprocal(diagonal[:, 1:])
    main = reciprocal(two_sided, floors)
    return _banded(main, -links * reciprocal(pivots, floors)[:, :-1] * main[:, 1:])


def damped(start: Array, gram: Array) -> Array:
    """`start` times min(1, 1.9 / g), where g, the largest row sum of X^-1 W, bounds its eigenvalues.

    Hardware scales each user by the power of two that brings W's diagonal into [1/4, 1). In floating point
    that changes nothing but these row sums, so it is applied here alone.
    """
    _, exponent = np.frexp(diagonal_of(gram))
    scale = np.ldexp(1.0, -exponent // 2)
    product = start @ gram
    row_sums = ((np.abs(product.real) + np.abs(product.imag)) * scale[:, None, :]).sum(axis=2) / scale
    return start * (DAMPED_RADIUS / np.maximum(row_sums.max(axis=1), DAMPED_RADIUS))[:, None, None]
