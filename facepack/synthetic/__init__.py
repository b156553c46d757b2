"""Captures made from a known truth, for the demo, tests and benchmarks."""
