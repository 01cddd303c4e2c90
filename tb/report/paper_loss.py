"""What fixed point costs the paper's core: the SNR that it needs for a BER of 1e-3, against float."""

import numpy as np

from tb.report.tables import write_table
from tmahw_golden import floating, qam
from tmahw_golden.bittrue.paper import detect
from tmahw_golden.channels import Kronecker, transmit
from tmahw_golden.config import make_config
from tmahw_golden.formats import formats_of
from tmahw_golden.scaling import quantise

TARGET, ZETA, VECTORS, BATCH = 1e-3, 0.3, 16, 250

# K, method, L, and two SNRs in dB on either side of the target.
POINTS = [
    (8, "tma", 4, (10, 12)),
    (8, "dns", 5, (10, 12)),
    (8, "fast", 4, (10, 12)),
    (16, "tma", 11, (13.5, 15.5)),
    (16, "fast", 5, (13.5, 15.5)),
]


def crossings(config, snrs, channels):
    """The SNR of the target BER in float and in fixed point, on the same channels, bits and noise."""
    errors, size = np.zeros((2, len(snrs))), config.bits_per_symbol
    for batch in range(channels // BATCH):
        for point, snr in enumerate(snrs):
            rng = np.random.default_rng(batch)
            h, _ = Kronecker(ZETA).draw(rng, BATCH, config.antennas, config.users)
            sent = transmit(rng, h, snr, size, VECTORS)
            exact = floating.detect(config, sent.h, sent.y, sent.noise_var).s_hat
            fixed = detect(config, quantise(config, sent.h, sent.y, sent.noise_var)).s_hat
            for engine, s_hat in enumerate((exact, fixed * formats_of(config).symbol.step)):
                errors[engine, point] += np.count_nonzero(qam.demodulate(s_hat, size) != sent.bits)
    rates = errors / (channels * VECTORS * config.users * size)
    assert (rates[:, 0] > TARGET).all() and (rates[:, -1] < TARGET).all(), rates
    return [float(np.interp(-np.log(TARGET), -np.log(rate), snrs)) for rate in rates]


def main():
    rows = []
    for users, method, iterations, (low, high) in POINTS:
        config = make_config(users=users, method=method, iterations=iterations)
        exact, fixed = crossings(config, np.linspace(low, high, 5), 5000)
        rows.append(
            [f"128 x {users}", method, iterations, f"{exact:.3f}", f"{fixed:.3f}", f"{fixed - exact:+.3f}"]
        )
    write_table(
        "paper-core.md", "loss", ["N x K", "method", "L", "float, dB", "bit-true, dB", "loss, dB"], rows
    )
