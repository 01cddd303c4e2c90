"""The streaming inverters' bit-true models against float maths, and the promises that rest on them."""

from dataclasses import replace

import numpy as np
import pytest

from tb.support.cases import draw, easy_and_hard, factory_frames, flag_counts, ray_traced
from tb.support.channels import gram_matrices
from tmahw.engines import run_engine
from tmahw_golden.bittrue.stream.inverters import invert
from tmahw_golden.bittrue.stream.inverters.interface import GramMatrices
from tmahw_golden.bittrue.stream.inverters.residual import DAMPING_FRAC, damping, left_residual
from tmahw_golden.bittrue.tridiag import tridiagonal_inverse
from tmahw_golden.channels import Kronecker, transmit
from tmahw_golden.config import make_config
from tmahw_golden.floating import mmse
from tmahw_golden.formats import UNCONVERGED, formats_of
from tmahw_golden.measure import near_mmse_share

TRUSTED = [("robust", None), ("robust", "exact"), ("nr100", None)]


@pytest.mark.parametrize("iterations", [1, 2, 4])
@pytest.mark.parametrize(
    ("method", "residual"), [("dns", False), ("tma", False), ("dns", True), ("tma", True), ("fast", True)]
)
def test_series_has_the_terms_it_should(method, residual, iterations):
    config = make_config(arch="stream", method=method, residual=residual)
    formats, count = formats_of(config), 50
    gram, zeros = gram_matrices(formats, 8, count, 1, hard=False), np.zeros((count, 8), int)
    got = invert(config, GramMatrices(gram, zeros, zeros, np.full(count, iterations), np.zeros(count, bool)))
    start = tridiagonal_inverse(formats, gram, np.full(count, method == "dns")).matrix() * formats.start.step
    theta = np.eye(8) - start @ gram * formats.gram.step
    terms = 2 ** (iterations - 1) if method == "fast" else iterations
    wanted = sum(np.linalg.matrix_power(theta, n) @ start for n in range(terms))
    assert abs(got.inverse * formats.inverse.step - wanted).max() < 3 * formats.inverse.step


@pytest.mark.parametrize("users", [2, 8, 32])
def test_damped_series_converges_for_every_positive_definite_matrix(users):
    formats = formats_of(make_config("robust"))
    gram = gram_matrices(formats, users, 402, 2)[:-2]
    gram[:100] = np.round(gram[:100] / 16) + 0.25 / formats.gram.step  # users that are nearly the same
    gram = gram[np.linalg.eigvalsh(gram)[:, 0] > 8]
    start = tridiagonal_inverse(formats, gram, np.zeros(len(gram), bool), guard=True).matrix()
    factor = damping(formats, left_residual(formats, start, gram)[0]) / 2**DAMPING_FRAC
    eigenvalues = np.linalg.eigvals(start @ gram * formats.start.step * formats.gram.step).real
    assert eigenvalues.min() > 0
    assert factor.min() > 0
    assert (eigenvalues * factor[:, None]).max() < 2
    assert users == 2 or eigenvalues.max() > 2


@pytest.mark.parametrize(("preset", "method"), TRUSTED)
def test_near_mmse_on_ray_traced_channels(preset, method):
    cases = [(ray_traced(spread), snr) for spread in (0, 35) for snr in (5, 15, 25)]
    for h, y, noise in (factory_frames(), draw(np.random.default_rng(3), cases, 100, antennas=67)):
        config = make_config(preset, method=method, antennas=h.shape[1])
        assert near_mmse_share(h, y, noise, run_engine(config, "fixed", h, y, noise).s_hat) >= 0.99


@pytest.mark.parametrize("config", [make_config("robust"), make_config(arch="stream")], ids=["robust", "tma"])
def test_flag_tells_bad_frames_from_good_ones(config):
    rng = np.random.default_rng(4)
    h, y, noise = draw(rng, easy_and_hard(), 80)
    bad, caught, good, accused = flag_counts(config, h, y, noise, rng.integers(1, 13, len(h)))
    assert min(bad, good) > 200
    assert caught >= 0.999 * bad
    assert accused <= 0.05 * good


def test_early_stop_saves_iterations_and_no_accuracy():
    h, y, noise = draw(np.random.default_rng(5), [(Kronecker(0.3), 12)], 200)
    result = run_engine(make_config("robust"), "fixed", h, y, noise)
    assert result.iterations.max() <= 5
    assert near_mmse_share(h, y, noise, result.s_hat) == 1
    assert np.all(run_engine(make_config("robust", early_stop=False), "fixed", h, y, noise).iterations == 12)


def test_early_stop_comes_at_the_first_chance(monkeypatch):
    """The model skips the sum of R where its diagonal shows that no frame can stop."""
    config, rng = make_config("robust", antennas=16, users=2), np.random.default_rng(5)
    h, y, noise = draw(rng, [(Kronecker(0.3), 5), (Kronecker(0.8, spread_db=20), 30)], 20)

    def each_alone():
        frames = zip(h[:, None, :16, :2], y[:, None, :16], noise[:, None], strict=True)
        return [run_engine(config, "fixed", *frame).iterations[0] for frame in frames]

    used = each_alone()
    monkeypatch.setattr("tmahw_golden.bittrue.stream.inverters.residual._may_stop", lambda *_: True)
    assert used == each_alone()
    assert min(used) < max(used) < config.iterations


@pytest.mark.parametrize("iterations", [1, 2, 3, 4])
@pytest.mark.parametrize("guard", [False, True])
def test_flagged_frames_llrs_are_wrong_no_more_often_than_they_say(guard, iterations):
    rng = np.random.default_rng(6)
    h, power = ray_traced(10).draw(rng, 200, 128, 8)
    sent = transmit(rng, h, 20, 6, 8, power)
    config = make_config(arch="stream", method="fast", guard=guard, iterations=iterations, llr=True)
    result = run_engine(config, "fixed", h, sent.y, sent.noise_var)
    flagged = (result.flags & UNCONVERGED) > 0
    llr, bits = result.llr[flagged], sent.bits[flagged]
    confident = abs(llr) >= 5
    assert confident.sum() > 500
    assert np.mean(((llr < 0) != bits)[confident]) <= 1 / (1 + np.exp(5))


@pytest.mark.parametrize(("preset", "method"), TRUSTED)
@pytest.mark.parametrize("case", ["zero", "zero, no noise", "twins, no noise", "twins, faint noise"])
def test_singular_channels_are_flagged(preset, method, case):
    h, y, _ = draw(np.random.default_rng(7), [(Kronecker(), 20)], 20)
    h[:, :, 3] = h[:, :, 2]
    h *= "zero" not in case
    noise = {"zero": 1.0, "twins, faint noise": 1e-6}.get(case, 0.0)
    result = run_engine(make_config(preset, method=method), "fixed", h, y, noise)
    assert np.all(result.flags & UNCONVERGED)
    if case == "zero":
        assert np.all(
            run_engine(make_config(preset, method=method), "float", h, y, noise).flags == UNCONVERGED
        )
    assert abs(result.llr[:, 2:4, :, 2:]).max() < 8


def test_twins_in_noise_get_the_mmse_answer():
    rng = np.random.default_rng(8)
    h, _ = Kronecker().draw(rng, 20, 128, 8)
    h[:, :, 3] = h[:, :, 2]
    sent = transmit(rng, h, 10, 6, 8)
    config = replace(make_config("nr100"), llr=False)
    result = run_engine(config, "fixed", h, sent.y, sent.noise_var)
    assert abs(result.s_hat - mmse(h, sent.y, sent.noise_var).s_hat).max() < 0.03
