"""The host's side of a core: choose each frame's gain, and turn floats into port integers."""

import numpy as np

from .config import Config
from .formats import formats_of
from .frames import Array, Frames

FILL = 0.97
"""Share of a word's range that the largest value takes; the rest absorbs rounding."""

_SAFE_EXPONENT = 300
"""Amplitudes within 2^300 of 1 can be squared and summed in a double."""


def _peak(values: Array) -> Array:
    parts = values.view(float).reshape(len(values), 2 * values.shape[1] * values.shape[2])
    return np.maximum(parts.max(axis=1), -parts.min(axis=1))


def _integers(values: Array, gain: Array) -> Array:
    parts = values.view(float) * gain[:, None, None]
    return np.rint(parts, out=parts).view(complex)


def _rescaled(values: Array, exponent: Array) -> Array:
    return np.ldexp(values.view(float), -exponent[:, None, None]).view(complex)


def quantise(config: Config, h: Array, y: Array, noise_var: Array | float) -> Frames:
    """`h` (F, N, K), `y` (F, N, T) and the noise variance at any scale, as `Frames` with the core's settings.

    One gain a frame multiplies H and y, and its square the noise, which leaves the MMSE estimate as it is.
    The gain is the largest at which H, y, the noise and W's diagonal all fit.
    """
    formats = formats_of(config)
    h, y = np.ascontiguousarray(h, complex), np.ascontiguousarray(y, complex)
    count = len(h)
    noise = np.broadcast_to(np.asarray(noise_var, float), (count,))
    h_peak, y_peak = _peak(h), _peak(y)
    _, exponent = np.frexp(np.maximum(np.maximum(h_peak, y_peak), np.sqrt(noise)))
    if np.any(np.abs(exponent) > _SAFE_EXPONENT):
        return quantise(
            config, _rescaled(h, exponent), _rescaled(y, exponent), np.ldexp(noise, -2 * exponent)
        )
    power = np.einsum("fnk,fnk->fk", h.view(float), h.view(float))
    diagonal = (power[:, 0::2] + power[:, 1::2]).max(axis=1) + noise
    load = np.max(
        [
            h_peak / (formats.h.high * formats.h.step),
            y_peak / (formats.y.high * formats.y.step),
            np.sqrt(noise / (formats.noise.high * formats.noise.step)),
            np.sqrt(diagonal / 2.0**formats.gram_exponent),
        ],
        axis=0,
    )
    gain = FILL / np.where(load > 0, load, 1)
    return Frames(
        h=_integers(h, gain / formats.h.step),
        y=_integers(y, gain / formats.y.step),
        noise=np.rint(noise * gain**2 / formats.noise.step).astype(np.int64),
        iterations=np.full(count, config.iterations),
        diagonal=np.full(count, config.method == "dns"),
        bits_per_symbol=np.full(count, config.bits_per_symbol),
        active=np.ones((count, config.users), bool),
    )
