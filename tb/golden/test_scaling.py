import numpy as np
import pytest

from tmahw_golden import floating
from tmahw_golden.channels import Kronecker, transmit
from tmahw_golden.config import PRESETS, make_config
from tmahw_golden.formats import formats_of
from tmahw_golden.scaling import FILL, quantise

pytestmark = pytest.mark.filterwarnings("error")
every_preset = pytest.mark.parametrize("config", [make_config(name) for name in PRESETS], ids=list(PRESETS))


def frames_for(config, snr_db=12):
    rng = np.random.default_rng(3)
    sent = transmit(rng, Kronecker(0.3).draw(rng, 6, config.antennas, config.users)[0], snr_db, 6, 2)
    return sent.h, sent.y, sent.noise_var


def loads(config, frames):
    """The share of its range that each of H, y, the noise and W takes, as amplitudes, (4, F)."""
    formats = formats_of(config)
    diagonal = np.sum(np.abs(frames.h * formats.h.step) ** 2, axis=1).max(axis=1)
    return np.array(
        [
            np.abs(frames.h.view(float)).max(axis=(1, 2)) / formats.h.high,
            np.abs(frames.y.view(float)).max(axis=(1, 2)) / formats.y.high,
            np.sqrt(frames.noise / formats.noise.high),
            np.sqrt((diagonal + frames.noise * formats.noise.step) / 2.0**formats.gram_exponent),
        ]
    )


@every_preset
def test_the_mmse_estimate_survives(config):
    given = frames_for(config)
    frames, formats = quantise(config, *given), formats_of(config)
    ported = frames.h * formats.h.step, frames.y * formats.y.step, frames.noise * formats.noise.step
    np.testing.assert_allclose(floating.mmse(*ported).s_hat, floating.mmse(*given).s_hat, atol=1e-3)


@pytest.mark.parametrize("exponent", [-500, -100, -30, 30, 100, 500])
def test_scale_changes_no_integer(exponent):
    config, scale = make_config("robust"), 2.0**exponent
    h, y, noise = frames_for(config)
    plain, scaled = quantise(config, h, y, noise), quantise(config, h * scale, y * scale, noise * scale**2)
    for name in ("h", "y", "noise"):
        np.testing.assert_array_equal(getattr(scaled, name), getattr(plain, name))


@every_preset
@pytest.mark.parametrize(
    "h_gain, y_gain, noise", [(1, 1, 0), (1, 1, 1e40), (1, 1e9, 1), (0, 1, 1), (1e300, 0, 0)]
)
def test_whatever_is_largest_just_fits(config, h_gain, y_gain, noise):
    h, y, _ = frames_for(config)
    frames = quantise(config, h * h_gain, y * y_gain, noise)
    np.testing.assert_allclose(loads(config, frames).max(axis=0), FILL, atol=1e-3)


@pytest.mark.parametrize("users, antennas, width", [(2, 2, 8), (3, 5, 8), (32, 1024, 8), (7, 100, 18)])
@pytest.mark.parametrize("preset", ["paper", "robust"])
def test_rounding_never_overflows(preset, users, antennas, width):
    config = make_config(preset, users=users, antennas=antennas, width=width)
    h, y, noise = frames_for(config, snr_db=0)
    for channel in (h, np.ones_like(h) * (1 + 1j)):
        assert loads(config, quantise(config, channel, y, noise)).max() < 1


def test_zeros_single_precision_and_strides_are_taken_and_left_unchanged():
    config = make_config()
    h, y, noise = frames_for(config)
    h[0] = y[0] = noise[0] = 0
    single = np.asfortranarray(1e-30 * h, np.complex64)
    before = single.copy()
    frames = quantise(config, single, 1e-30 * y, 1e-60 * noise)
    assert not frames.h[0].any() and not frames.y[0].any() and frames.noise[0] == 0
    assert np.abs(frames.h - quantise(config, h, y, noise).h).max() < 1.5
    np.testing.assert_array_equal(single, before)
