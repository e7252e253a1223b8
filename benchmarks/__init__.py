"""Benchmarks. See doc/benchmarks.md."""
