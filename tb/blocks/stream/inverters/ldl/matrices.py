"""Matrices that reach every branch of the exact inverter."""

import numpy as np

from tb.support.channels import awkward_matrices, conditioned_matrices
from tmahw_golden.bittrue.stream.inverters.interface import GramMatrices
from tmahw_golden.bittrue.stream.inverters.ldl.elimination import FACTOR


def mixed_matrices(formats, users, count, seed):
    """Easy ones, nearly singular ones with and without enough noise, and indefinite ones."""
    rng, high = np.random.default_rng(seed), formats.variance.high
    steps = np.resize([1 << formats.gram.frac - 2, 0, 19, 400, 3, 26, 60], count)
    gram = conditioned_matrices(formats, users, steps * formats.gram.step, rng)
    gram[2::5] = np.resize(rng.permutation(awkward_matrices(formats, users, 7, seed)[:6]), gram[2::5].shape)
    exponent = rng.integers(0, formats.max_exponent + 1, (count, users)) >> rng.choice([0, 2, 4], (count, 1))
    exponent[::3] = exponent[::3, :1]
    noise = steps[:, None] * formats.gram.step / formats.variance.step * rng.random((count, users))
    noise = (noise * rng.choice([1, 1, 2**-10], (count, 1))).astype(int)
    noise[3::4, -1] = high  # an inactive user
    gram[3::4, -1], gram[3::4, :, -1] = 0, 0
    gram[3::4, -1, -1] = 1 << formats.gram.frac - 1
    return GramMatrices(gram, exponent, noise, np.ones(count, int), np.zeros(count, bool))


def offer(board, first, matrices, frame, port="gram"):
    """Send one of the matrices to an inverter, from clock `first`."""
    users = matrices.gram.shape[1]
    for n, (row, column) in enumerate(zip(*np.tril_indices(users), strict=True)):
        at = {"first": n == 0, "last": column == users - 1, "row": row, "column": column}
        given = {"exponent": matrices.exponent[frame, row], "noise": matrices.noise[frame, row]}
        value = matrices.gram[frame, row, column]
        board.send(first + n, f"{port}__entries", at=at, value=value, **(given if row == column else {}))


def diagonal_of(gram):
    return np.einsum("fkk->fk", gram).real


def random_factors(kind, rng, size, count):
    """Parts of u, (2, size, count), large and small, as the model holds them."""
    parts = rng.uniform(-1, 1, (2, size, count)) * rng.choice([0.1, 0.4], (size, count)) / FACTOR.step
    fineness = np.where(abs(parts).max(axis=0) < 0.1 / FACTOR.step, 2**kind.fine_bits, 1)
    return np.floor(parts * fineness) / fineness


def factor_word(kind, re, im):
    """An element of u as the RTL holds it. One on the edge of the small ones is whole, so either would do."""
    fineness = 2**kind.fine_bits
    small = kind.fine_bits > 0 and all(FACTOR.low - 1 <= part * fineness <= FACTOR.high for part in (re, im))
    return {"re": re * fineness**small, "im": im * fineness**small, "small": small}


def user_facts(choices, frame, user):
    at = frame, user
    return {
        "noise": choices.plain_noise[at],
        "weakness": choices.weakness[at],
        "lifted": choices.lifted[at],
        "active": choices.active[at],
        "below": choices.floored_noise[at] > choices.plain_noise[at],
        "port_loss": choices.port_loss[at],
        "floor_loss": choices.floor_loss[at],
    }
