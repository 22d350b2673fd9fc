"""Our own checks of the solver: `make bench` and `make stress`."""
