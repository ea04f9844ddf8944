"""Forward-modelled surveys, for samples, tests and benchmarks."""
