"""The manual, the benchmarks and the layout of the source."""
