"""How much Monte-Carlo work a reproduction does."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tmahw_golden.channels import Channel
from tmahw_golden.frames import Array
from tmahw_golden.link import Link

from ..link import BerResult, Curve, ber

MATRIX_SNR_DB = 10
"""The paper gives no SNR for its matrix statistics. Below zeta = 1 it hardly matters."""


@dataclass(frozen=True)
class Effort:
    quick: bool
    seed: int
    workers: int | None

    vectors = 8

    @property
    def frames(self) -> int:
        return 64 if self.quick else 8192

    def link(self, channel: Channel, antennas: int, users: int) -> Link:
        return Link(channel=channel, antennas=antennas, users=users, bits_per_symbol=6, seed=self.seed)

    def grams(self, channel: Channel, antennas: int, users: int, snr_db: float = MATRIX_SNR_DB) -> Array:
        """W (F, K, K). Its statistics settle on a quarter of the frames that a BER needs."""
        grams = []
        for sent in self.link(channel, antennas, users).batches(
            snr_db, self.frames if self.quick else self.frames // 4
        ):
            grams.append(
                sent.h.conj().swapaxes(1, 2) @ sent.h + sent.noise_var[:, None, None] * np.eye(users)
            )
        return np.concatenate(grams)

    def ber(self, curves: Iterable[Curve], snr_db: Iterable[float], channel: Channel) -> BerResult:
        return ber(
            curves,
            snr_db,
            channel=channel,
            frames=self.frames,
            vectors=self.vectors,
            seed=self.seed,
            workers=self.workers or (1 if self.quick else None),
        )
