"""Benchmarks, run from the checkout as `python -m bench.NAME`. docs/benchmarks.md has their results."""
