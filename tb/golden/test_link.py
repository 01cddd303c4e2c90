import math
from functools import partial

import numpy as np
import pytest

from tmahw_golden import floating
from tmahw_golden.channels import Kronecker, Recorded
from tmahw_golden.config import make_config
from tmahw_golden.link import Link, Tally, count_errors, snr_at


def mmse_tally(link, snr_db, batches):
    return sum((count_errors(link.batch(i, snr_db), [floating.mmse])[0] for i in range(batches)), Tally())


@pytest.mark.parametrize("snr_db", [0, 10])
def test_ber_on_orthogonal_channels_is_that_of_16_qam_in_white_noise(snr_db):
    """At 0 dB the estimate is shrunk by half, so this also holds the decisions to the unbiased estimate."""
    link = Link(channel=Recorded(np.eye(2)[None]), antennas=2, users=2, bits_per_symbol=4, vectors=200)
    tail = [math.erfc(steps * math.sqrt(10 ** (snr_db / 10) / 10)) / 2 for steps in (1, 3, 5)]
    expected = (3 * tail[0] + 2 * tail[1] - tail[2]) / 4
    assert mmse_tally(link, snr_db, 4).ber == pytest.approx(expected, rel=0.01)


def test_the_interval_covers_the_truth_although_errors_come_in_bursts():
    def link(seed):
        return Link(channel=Kronecker(), antennas=2, users=2, bits_per_symbol=4, vectors=16, seed=seed)

    tallies = [mmse_tally(link(seed), 18, 1) for seed in range(200)]
    truth = sum(tallies, Tally()).ber
    assert 0.9 <= np.mean([low <= truth <= high for low, high in (t.interval for t in tallies)]) <= 0.99
    binomial = 1.96 * math.sqrt(truth * (1 - truth) / tallies[0].bits)
    assert np.mean([abs(t.ber - truth) <= binomial for t in tallies]) < 0.6


def test_intervals_at_the_extremes():
    assert Tally(10, 1000, 0, 0).interval == pytest.approx((0, 3.84 / 1003.84), abs=1e-5)
    assert Tally(10, 1000, 1000, 100_000).interval[1] == 1
    assert Tally(1, 100, 10, 100).interval == pytest.approx((0.0552, 0.1744), abs=1e-4)


def test_snrs_share_their_draws_and_batches_do_not():
    link = Link(channel=Kronecker(0.3), antennas=8, users=2, bits_per_symbol=2)
    low, high = link.batch(3, 0), link.batch(3, 20, frames=5)
    np.testing.assert_array_equal(low.h[:5], high.h)
    np.testing.assert_allclose((low.y - low.h @ low.symbols)[:5], 10 * (high.y - high.h @ high.symbols))
    assert not np.any(link.batch(4, 0).h == low.h)


def test_flagged_frames_are_counted():
    sent = Link(channel=Kronecker(0.6), antennas=32, users=4, bits_per_symbol=6).batch(0, 15)
    detector = partial(floating.detect, make_config("robust", iterations=3))
    flagged = np.count_nonzero(detector(sent.h, sent.y, sent.noise_var).flags)
    assert 0 < count_errors(sent, [detector])[0].flagged == flagged < len(sent.h)


def test_crossings_are_interpolated_and_never_extrapolated():
    assert snr_at([12, 8, 10], [1e-4, 1e-1, 1e-2], 1e-3) == pytest.approx(11)
    assert snr_at([8, 10], [1e-1, 1e-2], 1e-3) is None
    assert snr_at([8, 10], [1e-2, 0], 1e-3) is None
