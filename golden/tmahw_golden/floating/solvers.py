"""The detectors that the paper compares itself with. They solve for each vector and form no inverse.

The paper only names them. docs/ber.md says which variant of each this is.
"""

import numpy as np

from ..frames import Array
from .system import System, diagonal_of, reciprocal


def _inner(left: Array, right: Array) -> Array:
    """The real inner product over the users, (F, 1, T)."""
    return (left.real * right.real + left.imag * right.imag).sum(axis=1, keepdims=True)


def _jacobi(system: System) -> Array:
    return reciprocal(diagonal_of(system.gram))[:, :, None]


def _step(direction: Array, image: Array, residual: Array) -> Array:
    """The best step along `direction`, whose product with W is `image`; none along W's null space."""
    curvature = _inner(direction, image)
    return _inner(direction, residual) * reciprocal(curvature, 1e-15 * _inner(direction, direction))


def conjugate_gradient(system: System, iterations: int) -> Array:
    """From zero, with no preconditioner."""
    estimate = np.zeros_like(system.matched)
    residual = direction = system.matched
    energy = _inner(residual, residual)
    for _ in range(iterations):
        image = system.gram @ direction
        step = _step(direction, image, residual)
        estimate += step * direction
        residual = residual - step * image
        previous, energy = energy, _inner(residual, residual)
        direction = residual + energy * reciprocal(previous) * direction
    return estimate


def steepest_descent(system: System, iterations: int) -> Array:
    """From the diagonal estimate, preconditioned by W's diagonal, with the best step for each vector."""
    jacobi = _jacobi(system)
    estimate = jacobi * system.matched
    residual = system.matched - system.gram @ estimate
    for _ in range(iterations):
        direction = jacobi * residual
        image = system.gram @ direction
        step = _step(direction, image, residual)
        estimate += step * direction
        residual -= step * image
    return estimate


def _sweep_users(system: System, estimate: Array, sweeps: int) -> Array:
    jacobi = _jacobi(system)
    for _ in range(sweeps):
        for k in range(estimate.shape[1]):
            residual = system.matched[:, k] - (system.gram[:, k, None] @ estimate)[:, 0]
            estimate[:, k] += jacobi[:, k] * residual
    return estimate


def gauss_seidel(system: System, iterations: int) -> Array:
    """From the estimate of a two-term diagonal Neumann series."""
    jacobi = _jacobi(system)
    first = jacobi * system.matched
    return _sweep_users(system, first + jacobi * (system.matched - system.gram @ first), iterations)


def coordinate_descent(system: System, iterations: int) -> Array:
    """From zero, minimising |y - Hs|^2 + noise |s|^2 over one user at a time.

    Hardware keeps y - Hs to avoid forming W. The iterates are the same, so this works on W.
    """
    return _sweep_users(system, np.zeros_like(system.matched), iterations)


SOLVERS = {"cg": conjugate_gradient, "apsd": steepest_descent, "gs": gauss_seidel, "ocd": coordinate_descent}
