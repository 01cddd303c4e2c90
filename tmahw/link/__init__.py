"""Bit error rate against SNR, on any engine."""

from .curves import Curve
from .result import BerPoint, BerResult
from .sweep import ber

__all__ = ["BerPoint", "BerResult", "Curve", "ber"]
