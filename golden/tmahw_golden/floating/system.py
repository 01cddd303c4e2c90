"""The linear system W s = H^H y that every detector solves."""

from dataclasses import dataclass

import numpy as np

from ..frames import Array

_SAFE_POWER = 1e100


@dataclass(frozen=True)
class System:
    """Each frame is scaled so that W's largest diagonal entry is 1/2, which leaves the solution as it is."""

    gram: Array  # (F, K, K): W
    matched: Array  # (F, K, T): H^H y
    noise: Array  # (F,)


def diagonal_of(matrices: Array) -> Array:
    return np.einsum("fkk->fk", matrices).real


def squared(values: Array) -> Array:
    return values.real**2 + values.imag**2


def reciprocal(values: Array, floor: Array | float = 0.0) -> Array:
    """1 / values, and 0 for a magnitude that is not above `floor`, so that singular input stays finite."""
    usable = np.abs(values) > np.maximum(floor, np.finfo(float).tiny)
    return np.divide(1, values, out=np.zeros_like(values), where=usable)


def _unscaled(h: Array, y: Array, noise: Array) -> System:
    adjoint = h.conj().swapaxes(1, 2)
    return System(adjoint @ h + noise[:, None, None] * np.eye(h.shape[2]), adjoint @ y, noise)


def system_of(h: Array, y: Array, noise_var: Array | float) -> System:
    h, y = np.asarray(h, complex), np.asarray(y, complex)
    noise = np.broadcast_to(np.asarray(noise_var, float), (len(h),))
    with np.errstate(all="ignore"):
        system = _unscaled(h, y, noise)
    largest = diagonal_of(system.gram).max(axis=1)
    if not np.all((largest > 1 / _SAFE_POWER) & (largest < _SAFE_POWER)):
        # The squares may have left a double's range. That is rare, so only then is the input itself scaled.
        gain = reciprocal(np.maximum(np.abs(h).max(axis=(1, 2)), np.sqrt(noise)))
        system = _unscaled(h * gain[:, None, None], y * gain[:, None, None], noise * gain * gain)
        largest = diagonal_of(system.gram).max(axis=1)
    gain = reciprocal(2 * largest)
    return System(
        system.gram * gain[:, None, None], system.matched * gain[:, None, None], system.noise * gain
    )
