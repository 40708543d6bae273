"""Benchmarks of coneprog. They are not installed; run them from the top of a checkout."""
