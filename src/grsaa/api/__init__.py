"""What a user calls and gets back: `solve`, `verify`, `roots`, `track` and `Result`.

`solver.py`, `verification.py`, `roots.py` and `tracking.py` are the four calls, and `call.py`
checks the arguments that they share. `dispatch.py` runs a method and tests where it ends. `kkt/`
first reduces nonlinear constraints to a system over a polyhedron. `conclusion.py` makes the result.
`endgame.py` takes `track` to a singular end.
"""
