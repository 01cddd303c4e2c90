"""docs/inverters.md: the exact core's error, flag and LLRs on hard channels, as the SNR rises."""

from tb.report.tables import write_table
from tb.support.cases import ray_traced
from tb.support.high_snr import CASES, Case, near_twins, of_rank, sweep, twins
from tmahw_golden.channels import Kronecker

FRAMES = 1000
FURTHER = {
    "two equal users, 16 x 16": Case(Kronecker, 16, 16, twins),
    "rank 4, 128 x 8, spread 35 dB": Case(Kronecker, 128, 8, of_rank(4, 35)),
    "two nearly equal users, 64 x 8": Case(Kronecker, 64, 8, near_twins),
    "Gaussian, 8 x 8": Case(Kronecker, 8, 8),
    "ray-traced, 4 x 4": Case(ray_traced, 4, 4),
    "ray-traced, 4 x 4, spread 35 dB": Case(lambda: ray_traced(35), 4, 4),
    "rank 3, 4 x 4": Case(Kronecker, 4, 4, of_rank(3)),
    "rank 7, 8 x 8": Case(Kronecker, 8, 8, of_rank(7)),
    "rank 7, 64 x 8": Case(Kronecker, 64, 8, of_rank(7)),
    "rank 12, 16 x 16": Case(Kronecker, 16, 16, of_rank(12)),
    "two equal users, 128 x 8": Case(Kronecker, 128, 8, twins),
    "rank 4, 128 x 8": Case(Kronecker, 128, 8, of_rank(4)),
    "rank 4, 128 x 8, 30 dB down": Case(Kronecker, 128, 8, of_rank(4), back_off_db=30),
    "rank 4, 128 x 8, 50 dB down": Case(Kronecker, 128, 8, of_rank(4), back_off_db=50),
    "rank 4, 128 x 8, 60 dB down": Case(Kronecker, 128, 8, of_rank(4), back_off_db=60),
}


def flagged(result, frames):
    return f"{frames.sum():,}", f"{result.flagged[frames].mean():.1%}" if frames.any() else "–"


def main():
    rows = []
    for name, case in (CASES | FURTHER).items():
        result = sweep(case, FRAMES)
        flags = *flagged(result, result.harmful), *flagged(result, result.harmless)
        rows.append((name, f"{result.growth_db:.2f}", *flags, f"{result.wrong_share:.3%}"))
    header = ("channel", "growth, dB", "harmful", "flagged", "harmless", "flagged", "confident LLRs wrong")
    write_table("inverters.md", "high-snr", header, rows)
