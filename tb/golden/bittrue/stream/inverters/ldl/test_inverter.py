"""No silent wrong answer at a high SNR: the exact core's promises on hard channels."""

from functools import cache

import numpy as np
import pytest

from tb.support.cases import VECTORS, ray_traced
from tb.support.high_snr import CASES, CONFIDENT, Case, frames_at, of_rank, sweep
from tmahw_golden.bittrue.detector import detect
from tmahw_golden.bittrue.stream.gram import gram_matrices
from tmahw_golden.bittrue.stream.inverters import invert
from tmahw_golden.bittrue.stream.inverters.ldl.inverter import needs_floor
from tmahw_golden.bittrue.stream.inverters.ldl.noise_floor import diagonals
from tmahw_golden.bittrue.stream.vector.path import detect_vectors
from tmahw_golden.channels import Kronecker, gaussian, transmit
from tmahw_golden.config import make_config
from tmahw_golden.floating import mmse
from tmahw_golden.formats import formats_of
from tmahw_golden.measure import loss_db

NEVER_HARMED = ("rank 8, 16 x 16", "rank 1, 5 x 5")


def each_of(names):
    """A test for each case. The ray-traced ones, which need the shared data, are one test together."""
    groups = {name: [name] for name in names if "ray-traced" not in name}
    groups["ray-traced"] = [name for name in names if "ray-traced" in name]
    return pytest.mark.parametrize("names", groups.values(), ids=groups)


@cache
def swept(name):
    return sweep(CASES[name], 100, snrs=(10, 20, 28, 33, 40, 50, 70))


@each_of(CASES)
def test_the_error_does_not_grow_with_the_snr(names):
    for name in names:
        assert swept(name).growth_db <= 0.5, name


def test_a_channel_of_low_rank_comes_to_no_harm():
    for name in NEVER_HARMED:
        assert not swept(name).harmful.any(), name


@pytest.mark.parametrize("back_off_db", [50, 60])
def test_the_rounding_of_a_weak_channel_is_not_taken_for_rank(back_off_db):
    result = sweep(Case(Kronecker, 128, 8, of_rank(4), back_off_db), 100, snrs=(0, 10, 20, 40, 50, 70))
    assert result.growth_db <= 0.5
    assert result.wrong_share <= 1 / (1 + np.exp(CONFIDENT))


def test_the_same_port_words_can_be_harmless_or_harmful():
    """So no flag can be right on both a weak singular channel and its near neighbour."""
    config, rng = make_config("mmse", antennas=8, users=2), np.random.default_rng(1)
    singular = of_rank(1)(rng, gaussian(rng, 200, 8, 2))
    words, losses = [], []
    for h in (singular, singular + 5e-4 * gaussian(rng, 200, 8, 2)):
        sent = transmit(np.random.default_rng(2), h, 70, 6, VECTORS)
        frames = frames_at(config, h, sent, back_off_db=60)
        s_hat = detect(config, frames).s_hat * formats_of(config).symbol.step
        words.append(np.c_[frames.h.reshape(200, -1), frames.y.reshape(200, -1), frames.noise])
        losses.append(loss_db(h, sent.y, sent.noise_var, s_hat))
    same = np.all(words[0] == words[1], axis=1)
    assert np.mean(same & (losses[0] < 0.1) & (losses[1] > 1)) > 0.4


def test_a_singular_channel_is_not_flagged_because_its_noise_rounds_to_zero():
    result = sweep(Case(Kronecker, 32, 4, of_rank(2), back_off_db=30), 100, snrs=(70,))
    assert result.harmless.mean() > 0.9
    assert result.flagged[result.harmless].mean() < 0.01


def test_a_channel_that_lacks_one_rank_is_seldom_flagged():
    result = sweep(Case(Kronecker, 16, 5, of_rank(4)), 300, snrs=(30, 40, 50, 70))
    assert result.flagged[result.harmless].mean() < 0.03
    assert result.flagged[result.harmful].all()


@each_of([name for name in CASES if name not in NEVER_HARMED])
def test_harmful_frames_are_flagged(names):
    for name in names:
        result = swept(name)
        assert result.harmful.any(), name
        assert result.flagged[result.harmful].mean() >= 0.99, name


@each_of([name for name in CASES if "60 dB" not in name])
def test_harmless_frames_are_not_flagged(names):
    for name in names:
        result = swept(name)
        assert result.harmless.sum() >= 10, name
        assert result.flagged[result.harmless].mean() < 0.01, name


@each_of(CASES)
def test_confident_llrs_are_wrong_no_more_often_than_they_say(names):
    for name in names:
        assert swept(name).wrong_share <= 1 / (1 + np.exp(CONFIDENT)), name


def through_the_inverter(case, snr_db, vectors):
    config, rng = (
        make_config("mmse", antennas=case.antennas, users=case.users, **case.options),
        np.random.default_rng(1),
    )
    h, power = case.channel().draw(rng, 60, case.antennas, case.users)
    sent = transmit(rng, h, snr_db, 6, vectors, power)
    frames = frames_at(config, h, sent, case.back_off_db)
    return config, sent, frames, gram_matrices(config, frames)[0]


@each_of([name for name in CASES if not CASES[name].reshape])
def test_the_variance_covers_the_error_where_rounding_sets_it(names):
    for name in names:
        config, sent, frames, matrices = through_the_inverter(CASES[name], 60, 64)
        formats, inverses = formats_of(config), invert(config, matrices)
        s_hat = detect_vectors(config, frames, matrices.exponent, inverses)[0] * formats.symbol.step
        error = np.mean(abs(s_hat - sent.symbols) ** 2, axis=2)
        ratio = error / np.maximum(inverses.variance, 1) / formats.variance.step
        assert 0.25 < ratio.mean() < 1.15, name
        assert np.quantile(ratio, 0.99) < 2.5, name


@pytest.mark.parametrize("snr_db", [-10, 10, 25])
def test_the_variance_gives_the_sinr_within_a_tenth_of_a_db(snr_db):
    config, sent, _, matrices = through_the_inverter(
        Case(lambda: Kronecker(0.7, spread_db=20), 128, 8), snr_db, 1
    )
    ours = invert(config, matrices).variance * formats_of(config).variance.step
    exact = mmse(sent.h, sent.y, sent.noise_var).variance
    assert abs(10 * np.log10((1 / ours - 1) / (1 / exact - 1))).max() < 0.1


@pytest.mark.parametrize(
    ("case", "share"),
    [(Case(Kronecker, 128, 8), 0), (Case(Kronecker, 20, 16), 0), (Case(ray_traced, 16, 16), 1)],
)
def test_only_nearly_singular_channels_get_the_floor(case, share):
    config, _, _, matrices = through_the_inverter(case, 70, 1)
    formats = formats_of(config)
    assert needs_floor(formats, matrices.gram, diagonals(formats, matrices)).mean() == share
