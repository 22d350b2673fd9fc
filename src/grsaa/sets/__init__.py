"""The feasible set."""
