"""Arithmetic parts: multipliers, rounding, the reciprocal and pipeline helpers."""
