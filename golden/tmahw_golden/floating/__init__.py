"""Every detector in double precision: the level of truth between exact MMSE and the bit-true model."""

from .detector import Estimate, detect, mmse

__all__ = ["Estimate", "detect", "mmse"]
