"""Bit-true models, vectorised over frames. The RTL equals them exactly."""
