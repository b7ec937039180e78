"""Benchmarks, each beside its peer in one run. A module's `run()` returns a list of Row."""
