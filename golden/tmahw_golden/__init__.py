"""Numpy reference for tmahw: formats, float and bit-true detectors, schedules and channels."""
