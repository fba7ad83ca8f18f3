"""Benchmarks and studies. Run one as `python -m bench.NAME`."""
