"""What is added to W's diagonal: always the ports' rounding noise, and for a nearly singular W a floor.

A multiplies the rounding error of H^H y. Where an eigenvalue of W is as small as that error, the result is
larger than the signal, and grows as the noise falls. A floor under the noise stops this, but it would bias
the answer on a good channel. So a probe first tests whether H^H H has an eigenvalue below a margin, by
whether W less its noise and that margin is positive definite, and only then is the floor used.

A user's `weakness` is its exponent less the strongest user's: its symbol is 2^weakness smaller in H^H y.

The rounding of a very weak H gives a singular channel eigenvalues of its own, which would pass the probe.
Such a channel is treated as if it had one more user, just strong enough for them to look like zero.
"""

from dataclasses import dataclass
from functools import cache
from math import isqrt, log

import numpy as np

from tmahw_golden.formats import Formats
from tmahw_golden.frames import Array

from ...lift import is_lifted
from ..interface import GramMatrices

MARGIN_STEPS = 18
"""For the strongest user, in steps of W. It keeps an A without the floor in the elimination's range."""

EVEN_WEAKNESS = 3
"""Up to here the floor grows fourfold a step, as real noise does, so that it favours no user. Beyond, it only
doubles, which is all that rounding asks for."""

ZERO_STEPS = 1.5
"""An eigenvalue of so many of the strongest user's steps of W still looks like zero."""

PORT_BITS = 4
"""The ports' rounding is a real loss, of 0.26 dB, when it is over 2^-4 of the noise."""

HARMLESS_FLOOR = 2
"""A floor of r times the noise adds at most (r - 1)^2 / 4r to MMSE's error: up to this, 0.5 dB."""


def floor_bits(users: int) -> int:
    """The strongest user's floor, in steps of W, has a square 5% below 2 to this power: it is 31, 44 or 62.

    That holds the rounding error of a singular channel, which grows with the users, 15 dB below its MMSE.
    """
    return 7 + max(3, (users - 1).bit_length())


@dataclass(frozen=True)
class NoiseLevels:
    """In the `variance` format, on the scale of the user's row of W."""

    port: tuple[int, ...]  # by exponent: the rounding of y and H, which acts as more noise
    clean: tuple[int, ...]  # by exponent: the least noise that this does no harm to
    floor: tuple[int, ...]  # by weakness
    harmless: tuple[int, ...]  # by weakness: the least noise that the floor does no harm to
    margin: tuple[int, ...]  # by weakness
    shift: int  # bits that this format has below W's; in the last three they are 0
    strongest_limit: int  # the strongest user's exponent is taken as at most this


@cache
def noise_levels(formats: Formats, users: int) -> NoiseLevels:
    shift = formats.variance.frac - formats.gram.frac

    def table(first: float, fourfold: int, unused_bits: int = 0) -> tuple[int, ...]:
        """Levels that grow `fourfold` so many times, and then double."""
        gains = (2 ** (n + min(n, fourfold)) for n in range(formats.max_exponent + 1))
        levels = (first * gain / formats.variance.step for gain in gains)
        limited = (min(level, formats.variance.high - (1 << unused_bits)) for level in levels)
        return tuple(round(level / 2**unused_bits) << unused_bits for level in limited)

    def in_steps(first: float, fourfold: int) -> tuple[int, ...]:
        return table(first * formats.gram.step, fourfold, shift)

    port = (formats.y.step**2 + users * formats.h.step**2) / 6 / 2.0**formats.gram_exponent
    floor = isqrt(int(2 ** floor_bits(users) / 1.05))
    # N antennas give an eigenvalue of N step^2 / 6, and the guard divides it by 4N or more.
    false_eigenvalue = formats.h.step**2 / 24 / formats.gram.step
    return NoiseLevels(
        port=table(port, formats.max_exponent),
        clean=tuple(max(1, level) for level in table(port * 2**PORT_BITS, formats.max_exponent)),
        floor=in_steps(floor, EVEN_WEAKNESS),
        harmless=in_steps(floor / HARMLESS_FLOOR, EVEN_WEAKNESS),
        margin=in_steps(MARGIN_STEPS, 0),
        shift=shift,
        strongest_limit=max(0, int(log(ZERO_STEPS / false_eigenvalue, 4))),
    )


@dataclass(frozen=True)
class Diagonals:
    """All are (F, K). The first three are W's diagonal, in its steps; the noises are in `variance`."""

    probed: Array
    plain: Array
    floored: Array
    plain_noise: Array  # the noise in `plain`
    floored_noise: Array
    weakness: Array
    lifted: Array  # bool: the same for all users of a channel
    active: Array  # bool: the Gram unit gives an inactive user the largest noise
    port_loss: Array  # bool: the ports' rounding costs the user much
    floor_loss: Array  # bool: the floor could


def diagonals(formats: Formats, matrices: GramMatrices) -> Diagonals:
    levels = noise_levels(formats, matrices.noise.shape[1])
    strongest = matrices.exponent.min(axis=1, keepdims=True, initial=levels.strongest_limit)
    weakness = matrices.exponent - strongest
    floor, port = np.take(levels.floor, weakness), np.take(levels.port, matrices.exponent)
    noise = np.minimum(matrices.noise + port, formats.variance.high)
    floored_noise = np.maximum(noise, floor)

    def steps(level: Array) -> Array:
        return np.floor(level / 2**levels.shift)

    signal = np.einsum("fkk->fk", matrices.gram).real - steps(matrices.noise)
    plain = signal + steps(noise)
    # A user with more noise than its floor keeps it in the probe: there is nothing to decide for it.
    probed = np.where(noise < floor, signal - steps(np.take(levels.margin, weakness)), plain)
    return Diagonals(
        probed=probed,
        plain=plain,
        floored=signal + steps(floored_noise),
        plain_noise=noise,
        floored_noise=floored_noise,
        weakness=weakness,
        lifted=np.broadcast_to(is_lifted(matrices.exponent, formats.lift_users), weakness.shape),
        active=matrices.noise < formats.variance.high,
        port_loss=matrices.noise < np.take(levels.clean, matrices.exponent),
        floor_loss=noise < np.take(levels.harmless, weakness),
    )
