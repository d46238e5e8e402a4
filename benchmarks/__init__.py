"""Benchmarks. `python -m benchmarks` regenerates every figure in docs/."""
