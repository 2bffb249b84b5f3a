"""Benchmarks, a module each: `python -m tools.benchmark.speed`."""
