import numpy as np
import pytest

from tmahw_golden import qam
from tmahw_golden.channels import Kronecker, Pool, Recorded, correlation, gaussian, transmit
from tmahw_golden.errors import UserError


def rng():
    return np.random.default_rng(5)


def test_correlation_matrix_is_the_papers():
    r = correlation(4, 0.5, 0.3)
    assert r[0, 2] == pytest.approx((0.5 * np.exp(0.3j)) ** 2)
    np.testing.assert_allclose(r, r.conj().T)
    np.testing.assert_array_equal(correlation(3, 0), np.eye(3))


@pytest.mark.parametrize("zeta, user_zeta, phase", [(0, 0, 0), (0.7, 0, 1), (0.4, 0.6, -2), (1, 0.2, 0.5)])
def test_kronecker_covariance_is_the_product_of_the_two_correlations(zeta, user_zeta, phase):
    losses = (0, 3, -2)
    h, power = Kronecker(zeta, user_zeta, phase, path_loss_db=losses).draw(rng(), 40_000, 4, 3)
    amplitude = np.diag(10 ** (-np.array(losses) / 20))
    expected = np.kron(correlation(4, zeta, phase), amplitude @ correlation(3, user_zeta, phase) @ amplitude)
    flat = h.reshape(len(h), -1)
    np.testing.assert_allclose(flat.T @ flat.conj() / len(h), expected, atol=0.03)
    np.testing.assert_allclose(flat.T @ flat / len(h), 0, atol=0.04)
    np.testing.assert_allclose(power, np.trace(amplitude**2))


def test_spread_is_uniform_in_db():
    h, power = Pool(np.ones((2, 4)), spread_db=30).draw(rng(), 2000, 2, 4)
    loss = -20 * np.log10(np.abs(h[:, 0]))
    np.testing.assert_allclose(np.quantile(loss, [0, 0.25, 0.5, 1]), [0, 7.5, 15, 30], atol=0.6)
    np.testing.assert_allclose(power, np.sum(np.abs(h[:, 0]) ** 2, axis=1))


def test_a_pool_gives_different_users_and_its_first_antennas():
    pool = np.arange(6)[:, None] * 1j + np.arange(5)
    h, _ = Pool(pool).draw(rng(), 200, 4, 3)
    assert all(len(set(frame[0].real)) == 3 for frame in h)
    assert set(h.real.ravel()) == set(range(5))
    np.testing.assert_array_equal(h.imag, np.broadcast_to(np.arange(4)[:, None], h.shape))


def test_recorded_frames_are_drawn_whole():
    frames = gaussian(rng(), 3, 5, 2)
    h, _ = Recorded(frames).draw(rng(), 50, 5, 2)
    assert {frame.tobytes() for frame in h} == {frame.tobytes() for frame in frames}


def test_noise_variance_is_k_over_snr():
    h, power = Kronecker(0.3).draw(rng(), 200, 32, 8)
    sent = transmit(rng(), h, 10, 6, 5, power)
    np.testing.assert_allclose(sent.noise_var, 0.8)
    np.testing.assert_array_equal(sent.symbols, qam.modulate(sent.bits, 6))
    assert np.var(sent.y - h @ sent.symbols) == pytest.approx(0.8, rel=0.03)


def test_a_given_channel_gets_its_snr_at_any_scale():
    h = 1e-9 * gaussian(rng(), 2, 16, 4) * np.array([1, 1e12])[:, None, None]
    sent = transmit(rng(), h, 7, 4, 2000)
    signal = h @ sent.symbols
    snr = np.var(signal, axis=(1, 2)) / np.var(sent.y - signal, axis=(1, 2))
    np.testing.assert_allclose(10 * np.log10(snr), 7, atol=0.2)


def test_descriptions_tell_sources_apart():
    ones = np.ones((4, 4))
    sources = [
        Kronecker(),
        Kronecker(0.1),
        Kronecker(spread_db=1),
        Pool(ones),
        Pool(2 * ones),
        Recorded(ones[None]),
    ]
    assert len({str(source.describe()) for source in sources}) == len(sources)
    assert Pool(ones.astype(">f4")).describe() == Pool(ones).describe()


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: Kronecker(1.1), "zeta is 1.1"),
        (lambda: Kronecker(user_zeta=float("nan")), "user_zeta"),
        (lambda: Kronecker(spread_db=-1), "spread_db"),
        (lambda: Kronecker(path_loss_db=(1, 2)).check(8, 3), "2 path losses for 3 users"),
        (lambda: Pool(np.ones((4, 3))).check(4, 4), "3 users, not 4"),
        (lambda: Recorded(np.ones((1, 4, 3))).check(5, 3), "4 antennas, not 5"),
        (lambda: Pool(np.ones(4)), "antennas, users"),
        (lambda: Pool(np.full((2, 2), np.nan)), "NaN"),
        (lambda: Pool(np.zeros((2, 2))), "all zero"),
        (lambda: transmit(rng(), np.ones((1, 2, 2)), float("inf"), 2), "SNR"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(UserError, match=message):
        make()
