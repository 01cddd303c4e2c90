"""Clock-exact schedules and latency formulas. The benches hold the RTL to them."""
