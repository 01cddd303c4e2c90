"""Tests, cocotb benches and reports."""
