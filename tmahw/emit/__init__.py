"""Verilog, constraints, scripts and documents for one core."""
