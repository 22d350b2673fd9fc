"""Section 5.3: the variational inequality."""
