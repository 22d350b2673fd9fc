"""Whether a point is a root, from values of f at and beside it. Start with `verdict.py`.

It applies three tests, each of which samples the hypothesis of a theorem: `crossing.py`,
`small_jumps.py` and `convex_hull.py`. `infinity.py`, `kinks.py` and `piecewise_constant.py` are
heuristics. All measure with `point.py`, `tolerances.py` and `jumps.py`. A solve calls `outcome.py`.
"""
