import runpy

import numpy as np
import pytest

from tb.support import shared_file
from tmahw_golden import floating
from tmahw_golden.channels import Kronecker, transmit
from tmahw_golden.config import make_config
from tmahw_golden.measure import loss_db, near_mmse_share


@pytest.fixture(scope="module")
def sent():
    rng = np.random.default_rng(2)
    return transmit(rng, Kronecker(0.5).draw(rng, 4, 32, 4)[0], 12, 6, 20_000)


def test_loss_is_the_rise_in_the_error_against_the_sent_symbols(sent):
    given = sent.h, sent.y, sent.noise_var
    rough, best = floating.detect(make_config(iterations=2), *given).s_hat, floating.mmse(*given).s_hat
    rough_error, best_error = (np.mean(np.abs(s - sent.symbols) ** 2, axis=2) for s in (rough, best))
    expected = 10 * np.log10(rough_error / best_error).max(axis=1)
    assert expected.max() > 1
    np.testing.assert_allclose(loss_db(*given, rough), expected, atol=0.1)


def test_nan_loses_infinitely_and_mmse_nothing(sent):
    given = sent.h, sent.y[:, :, 0], sent.noise_var
    s_hat = floating.mmse(sent.h, sent.y[:, :, :1], sent.noise_var).s_hat[:, :, 0]
    s_hat[1, 2] = np.nan
    np.testing.assert_allclose(loss_db(*given, s_hat), [0, np.inf, 0, 0], atol=1e-9)
    assert near_mmse_share(*given, s_hat) == 0.75


def test_it_equals_the_reference_scorer_on_ray_traced_frames():
    reference = runpy.run_path(str(shared_file("tools/score.py")))["loss_db"]
    with np.load(shared_file("factory_frames.npz")) as file:
        given = file["H"], file["y"], file["noise_var"]
    s_hat = floating.detect(make_config(iterations=8), *given).s_hat
    np.testing.assert_allclose(loss_db(*given, s_hat), reference(*given, s_hat), rtol=1e-6, atol=1e-6)
