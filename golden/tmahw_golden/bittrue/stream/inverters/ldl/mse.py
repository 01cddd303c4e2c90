"""Each user's mean squared error, from its row of A, and whether the answer falls short of MMSE.

With n_k the noise that user k's diagonal entry holds, and w_k its weakness,

    mse_k = n_k A_kk + 4^w_k q (sum_j |A_kj|^2 + e) + the rounding of s_hat.

The first term is MMSE's own error; with an even floor it is a bound. q is the power of the rounding errors in
H^H y, W and the elimination, all of which A multiplies, and e stands for the rounding of A itself. The
second term is a quarter as large if H^H y is lifted.

Floors f_j bias the answer by 4^w_k sum_j f_j^2 4^-w_j |A_kj|^2. With the floor, the sum above is therefore
weighted in that way, and serves for both. The bias is a loss if it is large beside the error that the real
noise would leave.

That is not so where W is singular: what no detector can see is lost at any noise. Such a W shows in the bias
being nearly all of the users' f_k A_kk together. A user whose own error is then largely bias has no loss. An
eigenvalue under about two steps of W passes for zero, though exact MMSE would gain from it.

Past `EVEN_WEAKNESS` the floor is uneven, and that biases even a singular channel. It shows in a user whose
bias is larger than its f_k A_kk, which an even floor rules out.
"""

from dataclasses import dataclass
from functools import cache
from math import ceil, log2

import numpy as np

from tmahw_golden.formats import Format, Formats
from tmahw_golden.frames import Array

from .elimination import EXACT_ENTRY
from .noise_floor import EVEN_WEAKNESS, Diagonals, floor_bits

MSE = Format(26, 26, signed=False)
"""Two bits more than a variance keep the flag's threshold sharp."""

SQUARED = Format(18, 4)
"""A part of an entry of A, as it is squared."""

DIAGONALS = tuple(Format(17, frac, signed=False) for frac in (14, 9, 4))
"""A_kk meets the noise in the first of these that it fits. A low SINR is 1 less their product, and so needs
12 bits of it."""

ROUNDING_BITS, BIAS_BITS = 4, 3
"""Not converged: rounding adds over 2^-4 to some user's error, the floor over 2^-3, or the ports much, ..."""

SIGNIFICANT_BITS = 12
"""... and some user's error is 2^-12 (-36 dB) or more. Less than that moves no 256-QAM decision.

One channel's rounding error may well be twice the mean, so it counts twice where the flag does not watch."""

SHARE = Format(11, 10, signed=False)
"""A user's bias and error, as they are summed. On a singular channel the sums are about 1 or more."""

LARGELY_BITS = 2
"""An error is largely bias when that is over 2^-2 of it."""

OVERSHOOT = round(5 / 32 / SHARE.step)
"""A bias that exceeds the user's error by more than this is a loss on any channel. It is fitted by trial."""

# The elimination's errors are measured: its share of q, what each user adds to that, and its share of e.
_ELIMINATION_POWER, _USER_POWER, _ENTRY_POWER = 3e-10, 5e-11, 5e-9


@dataclass(frozen=True)
class Rounding:
    shift: int  # q is 2^-shift, from steps of `SQUARED` squared to steps of `MSE`
    inverse: tuple[int, int]  # e, in the former steps, for a fine and a coarse A
    symbol: int  # in the latter
    bias_shift: int  # the floor's bias is the error that q stands for, times 2 to this


@cache
def rounding_of(formats: Formats, users: int) -> Rounding:
    # A rounded complex word errs by a sixth of its step squared. H^H y has one such error, and W one for each
    # user, who has about half the strongest's power. A's meets an H^H y of about three times that power.
    stored = (formats.matched.step**2 + users / 2 * formats.gram.step**2) / 6
    power_bits = -ceil(log2(stored + _ELIMINATION_POWER + min(users, 16) * _USER_POWER))
    fine, coarse = (
        round(((formats.inverse.step * gain) ** 2 / 4 + _ENTRY_POWER) * 2.0**power_bits / SQUARED.step**2)
        for gain in (1, 2**formats.coarse_bits)
    )
    return Rounding(
        shift=power_bits + 2 * SQUARED.frac - MSE.frac,
        inverse=(fine, coarse),
        symbol=round(formats.symbol.step**2 / 6 / MSE.step),
        bias_shift=floor_bits(users) - 2 * formats.gram.frac + power_bits,
    )


def judge(
    formats: Formats,
    parts: Array,
    choices: Diagonals,
    *,
    floored: Array,
    coarse: Array,
    failed: Array,
    outputs: int,
) -> tuple[Array, Array]:
    """The variances (F, K), and which frames have not converged. `parts` are A's, (2, K, K, F).

    The flag is about the first `outputs` users; the others are interferers.
    """
    rounding, floored = rounding_of(formats, len(parts[0])), floored[:, None]
    own = _own_error(formats, parts, np.where(floored, choices.floored_noise, choices.plain_noise))
    amplified = _amplified(rounding, parts, choices.weakness, floored=floored, coarse=coarse)
    excess = np.where(choices.lifted & (amplified <= MSE.high), amplified // 4, amplified) + rounding.symbol
    significant = own + excess >= 2 ** (MSE.frac - SIGNIFICANT_BITS)
    total = own + excess + excess * ~significant
    variance = np.minimum(np.floor(total * (MSE.step / formats.variance.step)), formats.variance.high)
    lossy = choices.port_loss
    if floored.any():
        may_bias = floored & choices.floor_loss
        bias = (amplified // 2 * 2 + 1) * 2.0**rounding.bias_shift  # odd, so that a tiny one still counts
        biased = may_bias & (bias * 2**BIAS_BITS > _own_error(formats, parts, choices.plain_noise))
        lossy = (lossy | biased) & ~_excused(own, bias, may_bias, choices.weakness)
    lossy = lossy | (excess * 2**ROUNDING_BITS > own)
    wanted = choices.active & (np.arange(len(parts[0])) < outputs)
    unconverged = np.any(lossy & wanted, axis=1) & np.any(significant & wanted, axis=1)
    variance[failed[:, None] | ~choices.active] = formats.variance.high
    return variance, unconverged | failed


def _excused(own: Array, bias: Array, may_bias: Array, weakness: Array) -> Array:
    """The users whose error is that of a singular W, which any detector has."""
    unbiased = _share(own) - _share(bias)  # the bias is taken 5% too large, which sets "nearly all"
    # What an uneven floor adds to one user's bias must not make up for what the others lack.
    counted = may_bias & ~((weakness > EVEN_WEAKNESS) & (unbiased < 0))
    singular = np.sum(unbiased * counted, axis=1, keepdims=True) < 0
    excused: Array = singular & may_bias & (bias * 2**LARGELY_BITS > own) & (unbiased >= -OVERSHOOT)
    return excused


def _share(error: Array) -> Array:
    return np.minimum(np.floor(error * (MSE.step / SHARE.step)), SHARE.high)


def _own_error(formats: Formats, parts: Array, noise: Array) -> Array:
    diagonal = np.einsum("kkf->fk", parts[0]) * EXACT_ENTRY.step
    fits = [diagonal < (word.high + 1) * word.step for word in DIAGONALS]
    step = np.select(fits, [word.step for word in DIAGONALS], DIAGONALS[-1].step)
    error = np.floor(noise * np.floor(diagonal / step) * step * (formats.variance.step / MSE.step))
    return np.minimum(error, MSE.high)


def _amplified(rounding: Rounding, parts: Array, weakness: Array, *, floored: Array, coarse: Array) -> Array:
    weight = 2.0 ** (np.minimum(weakness, EVEN_WEAKNESS) * floored)
    squared = parts * np.ascontiguousarray(weight.T * (EXACT_ENTRY.step / SQUARED.step))
    np.floor(squared, out=squared)
    energy = np.einsum("pijf,pijf->fi", squared, squared) + np.take(rounding.inverse, coarse)[:, None]
    return np.floor(np.ldexp(energy, 2 * weakness.astype(np.int32) - rounding.shift))
