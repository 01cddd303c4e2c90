"""Verilog, constraints, scripts and documents for one core."""

from .bundle import generate

__all__ = ["generate"]
