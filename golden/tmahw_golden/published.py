"""The figures that the TMA paper prints, slips included, to be set beside ours.

C. Zhang, X. Liang, Z. Wu, F. Wang, S. Zhang, Z. Zhang and X. You, "On the Low-Complexity, Hardware-Friendly
Tridiagonal Matrix Inversion for Correlated Massive MIMO Systems". Its FPGA figures are for a 128 x 8 system
with 64-QAM on the XC7VX690T, and come from the vendor's tools.
"""

from dataclasses import dataclass

CLOCK_MHZ = 225


@dataclass(frozen=True)
class Resources:
    dsp: int
    lut: int
    ff: int
    bram: int


@dataclass(frozen=True)
class Design:
    """One column of the paper's comparison with other detectors."""

    source: str
    iterations: int
    instances: int  # or subcarriers
    resources: Resources
    latency: int  # clocks
    clock_mhz: int
    throughput_mbps: int

    @property
    def bits_per_clock(self) -> float:
        return self.throughput_mbps / self.clock_mhz


RESOURCES = {"tma": Resources(200, 9795, 5874, 4), "dns": Resources(144, 7261, 4524, 4)}
"""One detector, by method."""

DESIGNS = {
    "NSE": Design("M. Wu, JSTSP 2014", 3, 8, Resources(1016, 148797, 161934, 16), 196, 317, 621),
    "GS": Design("Z. Wu, ISCAS 2016", 1, 1, Resources(232, 18976, 15864, 6), 311, 309, 48),
    "CG": Design("B. Yin, ISCAS 2015", 3, 1, Resources(33, 3324, 3878, 1), 951, 412, 20),
    "OCD": Design("M. Wu, TCAS-I 2016", 3, 24, Resources(774, 23914, 43008, 2), 795, 258, 376),
    "TMA": Design("the TMA paper", 3, 10, Resources(2000, 91353, 69784, 40), 169, 225, 630),
}

RATIO_P = {0.0: 0.054, 0.2: 0.058, 0.4: 0.071, 0.6: 0.101, 0.8: 0.194, 1.0: 0.506}
"""Table I, by zeta: how much each diagonal of the tridiagonal inverse is smaller than the last."""

APPROXIMATION_ERROR_PERCENT = {0.0: 0.256, 0.2: 0.252, 0.4: 0.408, 0.6: 0.931, 0.8: 17.557, 1.0: 212.54}
"""Table II, by zeta: the error of TMA's main diagonal."""


@dataclass(frozen=True)
class OperatingPoint:
    """The least L within 0.3 dB of MMSE at a BER of 1e-3, for 128 antennas, and what that L costs."""

    iterations: int
    latency: int  # clocks
    throughput_mbps: float


OPERATING_POINTS = {
    (8, "dns", 0.0): OperatingPoint(4, 176, 61.36),
    (8, "dns", 0.3): OperatingPoint(5, 185, 58.37),
    (8, "dns", 0.5): OperatingPoint(8, 212, 50.93),
    (8, "tma", 0.0): OperatingPoint(3, 169, 63.90),
    (8, "tma", 0.3): OperatingPoint(4, 178, 60.67),
    (8, "tma", 0.5): OperatingPoint(5, 187, 57.74),
    (16, "dns", 0.0): OperatingPoint(7, 203, 53.20),
    (16, "dns", 0.3): OperatingPoint(13, 257, 42.01),
    (16, "dns", 0.5): OperatingPoint(28, 392, 27.54),
    (16, "tma", 0.0): OperatingPoint(6, 196, 55.10),
    (16, "tma", 0.3): OperatingPoint(11, 241, 44.80),
    (16, "tma", 0.5): OperatingPoint(14, 268, 37.95),
}
"""By users, method and zeta."""


def real_adders(method: str, users: int) -> float:
    """Table III, for `dns`, `tma` or `exact` (Cholesky)."""
    k = users
    return {"dns": 2 * k**2 + 8 * k + 1, "tma": 2 * k**2 + 16 * k + 12, "exact": (2 * k**3 + 4 * k) / 3}[
        method
    ]


def real_multipliers(method: str, users: int) -> float:
    """Table III, which counts four to a complex product."""
    k = users
    return {"dns": 2 * k**2 + 10 * k, "tma": 2 * k**2 + 18 * k + 12, "exact": 2 * k**3 + k**2 + k / 3}[method]


def latency(method: str, users: int, antennas: int, iterations: int) -> int:
    """Table III, in clocks."""
    series = iterations * (users + 1) + antennas + 2 * users
    return {"dns": series - 4, "tma": series - 2, "exact": antennas + 4 * users + 5}[method]
