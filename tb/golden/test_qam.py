import numpy as np
import py3gpp
import pytest

from tmahw_golden import qam
from tmahw_golden.channels import gaussian
from tmahw_golden.errors import UserError

NAMES = {2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}
every_order = pytest.mark.parametrize("order", NAMES)


@every_order
def test_every_point_is_that_of_py3gpp(order):
    points, bits = qam.constellation(order)
    assert len(set(points)) == 2**order
    np.testing.assert_allclose(points, py3gpp.nrSymbolModulate(bits.ravel(), NAMES[order]))
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)


@every_order
def test_hard_decisions_are_the_nearest_point(order):
    points, bits = qam.constellation(order)
    received = gaussian(np.random.default_rng(order), 50, 40).T
    nearest = np.abs(received[..., None] - points).argmin(axis=-1)
    np.testing.assert_array_equal(qam.demodulate(received, order), bits[nearest])
    np.testing.assert_array_equal(qam.max_log_llr(0.7 * received, 0.3, order) < 0, bits[nearest])


def test_qpsk_llr_is_the_textbook_one_of_the_scalar_channel():
    """For y = s + n the LLR is 2 sqrt(2) Re(y) / noise, and MMSE gives y / (1 + noise)."""
    y, noise = gaussian(np.random.default_rng(1), 100), 0.4
    llr = qam.max_log_llr(y / (1 + noise), noise / (1 + noise), 2)
    np.testing.assert_allclose(llr, 8**0.5 / noise * np.stack([y.real, y.imag], axis=-1))


def test_each_user_has_its_own_variance_and_none_gives_infinity():
    s_hat = np.full((1, 4, 2), 0.3 - 0.8j)
    llr = qam.max_log_llr(s_hat, np.array([[0, 0.01, 1, 7]])[..., None], 6)
    assert llr.shape == (1, 4, 2, 6) and np.isfinite(llr).all()
    assert llr[0, :2].all() and not llr[0, 2:].any()


def test_bad_sizes_are_refused():
    with pytest.raises(UserError, match="2, 4, 6, 8"):
        qam.demodulate(np.zeros(3), 5)
    with pytest.raises(UserError, match="last axis"):
        qam.modulate(np.zeros(12), 6)
