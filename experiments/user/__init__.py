"""A user's function and data file, named in `problem.user`."""
