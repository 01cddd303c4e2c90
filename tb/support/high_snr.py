"""Hard channels at a rising SNR, and what the exact core's promises on them are measured by."""

from dataclasses import dataclass, field, replace

import numpy as np

from tb.support.cases import VECTORS, ray_traced
from tmahw_golden.bittrue.detector import detect
from tmahw_golden.channels import Kronecker, gaussian, transmit
from tmahw_golden.config import make_config
from tmahw_golden.formats import UNCONVERGED, formats_of
from tmahw_golden.measure import loss_db
from tmahw_golden.scaling import quantise

SNRS = (10, 20, 25, 30, 35, 40, 45, 50, 60, 70)
CONFIDENT = 5
"""An LLR of this size claims to be wrong at most once in 149 times."""


def twins(rng, h):
    return h[:, :, [0, 0, *range(2, h.shape[2])]]


def of_rank(rank, spread_db=0):
    """Each user is a mixture of the first `rank`, and is weaker by up to `spread_db`."""

    def mixed(rng, h):
        count, _, users = h.shape
        h = h[:, :, :rank] @ gaussian(rng, count, rank, users) / rank**0.5
        return h * 10 ** (-rng.uniform(0, spread_db, (count, 1, users)) / 20)

    return mixed


def near_twins(rng, h):
    """The second user differs from the first by 20 to 80 dB less than its own size."""
    h[:, :, 1] = h[:, :, 0] + h[:, :, 1] * 10 ** -rng.uniform(1, 4, (len(h), 1))
    return h


@dataclass(frozen=True)
class Case:
    channel: object  # makes it, so that the ray-traced pool is read only when it is used
    antennas: int
    users: int
    reshape: object = None
    back_off_db: float = 0  # of the inputs below the gain that fills the ports
    options: dict = field(default_factory=dict)


CASES = {
    "Gaussian, 16 x 16": Case(Kronecker, 16, 16),
    "Kronecker 0.9 at both ends, 16 x 16": Case(lambda: Kronecker(0.9, 0.9), 16, 16),
    "ray-traced, 16 x 16": Case(ray_traced, 16, 16),
    "ray-traced, 128 x 8, spread 35 dB": Case(lambda: ray_traced(35), 128, 8),
    "ray-traced, 16 x 16, spread 35 dB": Case(lambda: ray_traced(35), 16, 16),
    "rank 8, 16 x 16": Case(Kronecker, 16, 16, of_rank(8)),
    "rank 8, 16 x 16, spread 35 dB": Case(Kronecker, 16, 16, of_rank(8, 35)),
    "rank 1, 5 x 5": Case(Kronecker, 5, 5, of_rank(1)),
    "two equal users, 32 x 8": Case(Kronecker, 32, 8, twins),
    "Gaussian, 8 x 8, widths 10 and 12": Case(Kronecker, 8, 8, options={"width": 10, "inner_width": 12}),
    "ray-traced, 64 x 8, widths 12 and 14": Case(ray_traced, 64, 8, options={"width": 12, "inner_width": 14}),
    "ray-traced, 16 x 16, no guard": Case(ray_traced, 16, 16, options={"guard": False}),
    "ray-traced, 16 x 16, 30 dB down": Case(ray_traced, 16, 16, back_off_db=30),
    "Gaussian, 16 x 16, 60 dB down": Case(Kronecker, 16, 16, back_off_db=60),
}


@dataclass(frozen=True)
class Sweep:
    """By SNR and frame."""

    error: np.ndarray  # and by user: the mean squared error
    loss: np.ndarray  # dB above exact MMSE
    flagged: np.ndarray
    confident: np.ndarray  # LLRs of `CONFIDENT` or more
    wrong: np.ndarray  # those of them that have the wrong sign

    @property
    def error_db(self):
        return 10 * np.log10(self.error.mean(axis=(1, 2)))

    @property
    def growth_db(self):
        """The most that the error lies above its value at any lower SNR."""
        return (self.error_db - np.minimum.accumulate(self.error_db)).max()

    @property
    def harmful(self):
        return (self.loss > 1) & (self.error.max(axis=2) > 1e-3)

    @property
    def harmless(self):
        return self.loss < 0.1

    @property
    def wrong_share(self):
        """Of the confident LLRs at the three highest SNRs, where rounding counts most."""
        return self.wrong[-3:].sum() / self.confident[-3:].sum()


def frames_at(config, h, sent, back_off_db):
    frames, formats = quantise(config, h, sent.y, sent.noise_var), formats_of(config)
    if not back_off_db:
        return frames
    gain = (
        abs(frames.h).sum(axis=(1, 2)) / abs(h).sum(axis=(1, 2)) * formats.h.step / 10 ** (back_off_db / 20)
    )
    return replace(
        frames,
        h=np.round(h * gain[:, None, None] / formats.h.step),
        y=np.round(sent.y * gain[:, None, None] / formats.y.step),
        noise=np.rint(sent.noise_var * gain**2 / formats.noise.step).astype(int),
    )


def sweep(case, count, snrs=SNRS, seed=1):
    """The same channels, symbols and noise, but for its level, through the bit-true `mmse` core."""
    config = make_config("mmse", antennas=case.antennas, users=case.users, **case.options)
    rng, rows = np.random.default_rng(seed), []
    h, power = case.channel().draw(rng, count, case.antennas, case.users)
    h = case.reshape(rng, h) if case.reshape else h
    for snr_db in snrs:
        sent = transmit(np.random.default_rng([seed, 1]), h, snr_db, config.bits_per_symbol, VECTORS, power)
        outputs = detect(config, frames_at(config, h, sent, case.back_off_db))
        s_hat, llr = (
            outputs.s_hat * formats_of(config).symbol.step,
            outputs.llr[..., : config.bits_per_symbol],
        )
        confident = abs(llr) >= CONFIDENT * config.llr_scale
        rows.append(
            (
                np.mean(abs(s_hat - sent.symbols) ** 2, axis=2),
                loss_db(h, sent.y, sent.noise_var, s_hat),
                outputs.flags[:, 0] & UNCONVERGED > 0,
                confident.sum(axis=(1, 2, 3)),
                np.sum(confident & ((llr < 0) != sent.bits), axis=(1, 2, 3)),
            )
        )
    return Sweep(*map(np.array, zip(*rows, strict=True)))
