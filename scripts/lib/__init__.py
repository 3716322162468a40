"""What the scripts, tests and benchmarks share."""
