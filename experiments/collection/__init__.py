"""The problems that a race can name, beyond those of the other sections. See `problems.yaml`."""
