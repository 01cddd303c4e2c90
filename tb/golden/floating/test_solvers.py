"""Each solver against the matrix form of its textbook definition."""

import numpy as np
import pytest
from scipy.sparse.linalg import cg

from tmahw_golden import floating
from tmahw_golden.channels import Kronecker, transmit
from tmahw_golden.config import make_config


def conjugate_gradient(h, y, noise, w, b, steps):
    return cg(w, b, maxiter=steps, rtol=0)[0]


def steepest_descent(h, y, noise, w, b, steps):
    s = b / w.diagonal()
    for _ in range(steps):
        z = (b - w @ s) / w.diagonal()
        s = s + np.vdot(z, b - w @ s) / np.vdot(z, w @ z) * z
    return s


def gauss_seidel(h, y, noise, w, b, steps):
    d = np.diag(1 / w.diagonal())
    s = (2 * d - d @ w @ d) @ b
    for _ in range(steps):
        s = np.linalg.solve(np.tril(w), b - np.triu(w, 1) @ s)
    return s


def coordinate_descent(h, y, noise, w, b, steps):
    """On H itself, with the residual y - Hs, as hardware does it."""
    s, residual = np.zeros(len(b), complex), y.copy()
    for k in list(range(len(b))) * steps:
        energy = np.vdot(h[:, k], h[:, k]).real
        new = (np.vdot(h[:, k], residual) + energy * s[k]) / (energy + noise)
        residual -= h[:, k] * (new - s[k])
        s[k] = new
    return s


REFERENCES = {
    "cg": conjugate_gradient,
    "apsd": steepest_descent,
    "gs": gauss_seidel,
    "ocd": coordinate_descent,
}


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize("method", REFERENCES)
def test_iterates(method, steps):
    rng = np.random.default_rng(6)
    sent = transmit(rng, Kronecker(0.6, spread_db=10).draw(rng, 3, 24, 6)[0], 10, 6, 2)
    s_hat = floating.detect(
        make_config(method=method, iterations=steps), sent.h, sent.y, sent.noise_var
    ).s_hat
    for h, vectors, noise, estimates in zip(sent.h, sent.y, sent.noise_var, s_hat, strict=True):
        w = h.conj().T @ h + noise * np.eye(6)
        expected = [REFERENCES[method](h, y, noise, w, h.conj().T @ y, steps) for y in vectors.T]
        np.testing.assert_allclose(estimates.T, expected, atol=1e-10)
