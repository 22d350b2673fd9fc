"""Section 5.1: the market."""
