"""QPSK to 256-QAM as in 3GPP TS 38.211, clause 5.1, with unit mean energy.

A symbol's bits lie along the last axis, bit 0 first. Even bits set the real part and odd bits the imaginary.
"""

from functools import cache

import numpy as np

from .errors import UserError
from .frames import Array


def level_unit(bits_per_symbol: int) -> float:
    """The innermost level of either part. The others are its odd multiples."""
    if bits_per_symbol not in (2, 4, 6, 8):
        raise UserError(f"bits_per_symbol is {bits_per_symbol!r}; choose one of 2, 4, 6, 8")
    return (1.5 / (2**bits_per_symbol - 1)) ** 0.5


def modulate(bits: Array, bits_per_symbol: int) -> Array:
    """Symbols (...) from `bits` (..., bits_per_symbol)."""
    unit = level_unit(bits_per_symbol)
    bits = np.asarray(bits)
    if bits.shape[-1:] != (bits_per_symbol,):
        raise UserError(f"bits has shape {bits.shape}; its last axis must hold {bits_per_symbol} bits")
    signs = 1 - 2 * bits.astype(np.int8).reshape(*bits.shape[:-1], bits_per_symbol // 2, 2)
    levels = signs[..., -1, :]
    for depth in range(1, bits_per_symbol // 2):
        levels = signs[..., -1 - depth, :] * (2**depth - levels)
    return np.multiply(levels, unit, order="C").view(complex)[..., 0]


def demodulate(symbols: Array, bits_per_symbol: int) -> Array:
    """The bits (..., bits_per_symbol) of the constellation point nearest to each of `symbols`."""
    offset = np.array(symbols, complex, order="C")[..., None].view(float)
    offset /= level_unit(bits_per_symbol)
    pairs = bits_per_symbol // 2
    signs = []
    for pair in range(pairs):
        signs.append((offset < 0).view(np.uint16))  # both parts as one word, which stacks much faster
        # A Gray code mirrors about each threshold, so folding there exposes the next bit as a sign.
        offset = 2 ** (pairs - 1 - pair) - np.abs(offset)
    return np.concatenate(signs, axis=-1).view(np.uint8)


@cache
def constellation(bits_per_symbol: int) -> tuple[Array, Array]:
    """Every point (M,) and its bits (M, bits_per_symbol)."""
    bits = (np.arange(2**bits_per_symbol)[:, None] >> np.arange(bits_per_symbol)) & 1
    points = modulate(bits, bits_per_symbol)
    points.flags.writeable = bits.flags.writeable = False
    return points, bits


def max_log_llr(s_hat: Array, variance: Array | float, bits_per_symbol: int) -> Array:
    """Max-log LLRs (..., bits_per_symbol) in natural-log units, positive for bit 0, by trying every point.

    `s_hat` is the biased MMSE estimate and `variance` its mean squared error, which broadcasts against it:
    pass `variance[..., None]` for `s_hat` (F, K, T). The estimate is (1 - variance) times the symbol, at an
    SINR of (1 - variance) / variance. A variance of 1 or more means no knowledge, and gives 0.
    """
    s_hat, variance = np.broadcast_arrays(np.asarray(s_hat, complex), np.asarray(variance, float))
    variance = np.clip(variance, 1e-30, 1)
    gain = 1 - variance
    unbiased = s_hat / np.where(gain > 0, gain, 1)
    nearest = np.full((bits_per_symbol, 2, *s_hat.shape), np.inf)
    for point, bits in zip(*constellation(bits_per_symbol), strict=True):
        sides = np.arange(bits_per_symbol), bits
        nearest[sides] = np.minimum(nearest[sides], np.abs(unbiased - point) ** 2)
    return np.moveaxis((nearest[:, 1] - nearest[:, 0]) * gain / variance, 0, -1)
