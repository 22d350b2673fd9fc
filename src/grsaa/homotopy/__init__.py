"""The method of Li, Dang and Zhan (2024), arXiv:2403.00294, in the order of their paper.

It solves F(x) = 0, where F is the mean of f(x, ξ) over N samples, by following the zeros of

    h(x, t) = (1 − t)·d(x, t) + t·(x − x0)

from x0 at t = 1 to a root at t = 0. As t falls, d takes in more and more of the samples.

Section   In the paper                       In the code
-------   --------------------------------   ------------------------------------------------
2.1       (1 − t)·F + t·(x − x0)             schedule.py     Schedule.plain
2.2       t_ℓ, q_ℓ, L                        schedule.py     Schedule.nodes, .size, .segments
          θ_ℓ(t)                             schedule.py     Schedule.blend
          f^ℓ(x)                             equations.py    SampleAverages
          d(x, t)                            equations.py    Blend
          h(x, t)                            equations.py    EquationHomotopy
          t_ℓ → 0 with no last ℓ             endless.py      EndlessPath
3.2       The perturbation t(1 − t)·α        equations.py    Perturbed
4         The simplicial method, g(t, x)     simplicial/     follow_levels, walk
5.1, 5.3  The barrier system, on Bx ≤ b      polyhedron.py   PolyhedronHomotopy
          s(y), z(y) and κ0                  polyhedron.py   slacks_and_multipliers
5         "A predictor-corrector method"     tracker.py      Tracker

`follow.py` puts these together for `grsaa.solve(..., schedule=...)`, and `options.py` has their
settings. `own_theta.py` checks a θ of your own, and `grsaa.track` hands the tracker a whole
homotopy of your own.

Two things are ours, and not the paper's: a secant in t, and a stretch of t near 0. Both are in
`thin_segments.py`. They change how the path is followed, but never h, and the files above read
without them.

This package imports only `grsaa.core`. It returns the end of a path, and `grsaa.api.dispatch`
decides whether that is a root.
"""
