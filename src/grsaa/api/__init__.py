"""What a user calls and gets back: `solve`, `verify`, `roots`, `track` and `Result`."""
