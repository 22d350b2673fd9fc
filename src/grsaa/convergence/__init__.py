"""Whether a point is a root, from values of f at and beside it. Start with `verdict.py`."""
