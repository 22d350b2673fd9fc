"""Rows, means and the feasible set: the one place that calls f."""
