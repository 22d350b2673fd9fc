"""Step functions: an f that jumps in single rows, while its expectation is smooth."""
