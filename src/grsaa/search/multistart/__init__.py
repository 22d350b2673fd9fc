"""Several roots, from many starts."""
