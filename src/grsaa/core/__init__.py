"""Rows, means and the feasible set: the one place that calls f.

`task.py` holds what every method is given: the sample means of `sampling/`, the set of `sets/`,
and the `monitor.py` that counts work and enforces limits. `thresholds.py` has the shared constants.
`integrand.py` and `index_kernel.py` have the forms that f may take.
"""
