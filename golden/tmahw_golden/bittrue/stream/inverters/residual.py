"""A series that is refined, and judged, by its residual."""

import numpy as np

from tmahw_golden.bittrue.arith import any_per_frame, narrow, round_in_place, round_shift, saturate
from tmahw_golden.bittrue.tridiag import theta_shift
from tmahw_golden.config import Config
from tmahw_golden.formats import Format, Formats, formats_of
from tmahw_golden.frames import Array

from .interface import GramMatrices, Inverses
from .tridiagonal_start import tridiagonal_start
from .variance import ERROR, mmse_error, variance_of

FLAG_BITS = 4
"""Not converged: some user's excess error is over 2^-4 of its MMSE error, a loss of 0.26 dB."""

STOP_BITS = 6
"""Early stop: every user's excess error is at most 2^-6 of its MMSE error, a loss of 0.07 dB."""

UNSCALED = Format(18, 17)
"""A residual entry with the per-user scaling undone. Anything near 1 is far past every threshold."""

DAMPING_FRAC = 8
DAMPING_LIMIT = 1.9
"""The series converges while the eigenvalues of X^-1 W are below 2; the margin absorbs rounding."""


def damping_limit(formats: Formats) -> int:
    return int(DAMPING_LIMIT * 2**formats.theta.frac)


def residual_inverse(config: Config, matrices: GramMatrices) -> Inverses:
    """The series from X^-1, which the guard first damps."""
    formats = formats_of(config)
    start, saturated = tridiagonal_start(config, matrices)
    if config.guard:
        product, overflow = left_residual(formats, start, matrices.gram)
        start = round_shift(start * damping(formats, product)[:, None, None], DAMPING_FRAC)
        saturated |= overflow
    return _refine(config, matrices, start, saturated)


def _refine(config: Config, matrices: GramMatrices, start: Array, saturated: Array) -> Inverses:
    """R = I - AW, then A <- A + R X^-1 (one more term), or for `fast` A <- A + RA (twice the terms).

    A is not forced to be Hermitian: that would multiply R's rounding error by W's condition number.
    """
    formats = formats_of(config)
    inverse, saturated, used = np.empty_like(start), saturated.copy(), np.ones(len(start), int)
    excess, floor = np.zeros((2, *matrices.noise.shape))
    live, current, gram = np.arange(len(start)), start, matrices.gram
    while len(live):
        remainder, overflow = left_residual(formats, current, gram)
        saturated[live] |= overflow
        going = used[live] < matrices.iterations[live]
        floor[live] = mmse_error(formats, current, matrices.noise[live])
        if not going.all() or (config.early_stop and _may_stop(formats, remainder, floor[live])):
            excess[live] = excess_error(formats, remainder, matrices.exponent[live])
            if config.early_stop:
                going &= _too_large(excess[live], floor[live], STOP_BITS)
        if not going.all():
            inverse[live[~going]] = current[~going]
            live, current, remainder, gram, start = (
                x[going] for x in (live, current, remainder, gram, start)
            )
        step = _rounded_product(remainder, current if config.traits.squaring else start, formats.theta.frac)
        current, overflow = saturate(np.add(current, step, out=step), formats.inverse)
        saturated[live] |= any_per_frame(overflow)
        used[live] += 1
    unconverged = saturated | _too_large(excess, floor, FLAG_BITS)
    return Inverses(inverse, variance_of(formats, excess + floor, inverse), saturated, unconverged, used)


def _too_large(excess: Array, floor: Array, bits: int) -> Array:
    return any_per_frame(excess * 2**bits > floor)


def _may_stop(formats: Formats, remainder: Array, floor: Array) -> bool:
    """Whether any frame may stop. At first R's diagonal alone shows that none can, and is quick to sum."""
    diagonal, _ = narrow(np.einsum("fkk->fk", remainder).real, formats.theta.frac - UNSCALED.frac, UNSCALED)
    least = np.floor(diagonal**2 * (UNSCALED.step**2 / ERROR.step))
    return not _too_large(least, floor, STOP_BITS).all()


def _rounded_product(left: Array, right: Array, shift: int) -> Array:
    product = (left @ right).view(float)
    product *= 2.0**-shift
    return round_in_place(product).view(complex)


def left_residual(formats: Formats, inverse: Array, gram: Array) -> tuple[Array, Array]:
    """I - AW, and the frames in which it saturated."""
    identity = np.eye(gram.shape[-1], dtype=complex) * 2**formats.theta.frac
    product = _rounded_product(inverse, gram, theta_shift(formats))
    remainder, overflow = saturate(np.subtract(identity, product, out=product), formats.theta)
    return remainder, any_per_frame(overflow)


def damping(formats: Formats, remainder: Array) -> Array:
    """min(1, 1.9 / g) in steps of 2^-8, where g, a row sum of X^-1 W, bounds its eigenvalues."""
    product = np.eye(remainder.shape[-1]) * 2**formats.theta.frac - remainder
    bound = (abs(product.real) + abs(product.imag)).sum(axis=2).max(axis=1)
    return (damping_limit(formats) << DAMPING_FRAC) // np.maximum(bound, damping_limit(formats))


def excess_error(formats: Formats, remainder: Array, exponent: Array) -> Array:
    """Each user's error beyond MMSE: the energy in its row of the residual, as symbols have unit energy."""
    # Rows and columns are scaled in turn, with the real and imaginary parts side by side, which is faster.
    gain = np.ldexp(1.0, exponent.astype(np.int32))
    parts = np.ascontiguousarray(remainder, complex).view(float) * gain[:, :, None]
    parts *= np.repeat(formats.theta.step / UNSCALED.step / gain, 2, axis=1)[:, None, :]
    unscaled, _ = saturate(round_in_place(parts), UNSCALED)
    each_part = np.tile(np.eye(2), (gain.shape[1], 1)) * UNSCALED.step**2 / ERROR.step
    energies = np.floor(np.square(unscaled, out=unscaled).reshape(-1, len(each_part)) @ each_part)
    return np.minimum(energies[:, 0] + energies[:, 1], ERROR.high).reshape(gain.shape)
