"""From near a root to the root: Newton's method, and defect correction for large samples.

`damped.py` is the loop. It takes its step from `linearisation.py`, the step's length from
`line_search.py`, and its stopping rules from `iterate.py`. `subsampled.py` stands in for
`defect_correction.py` where f is an `IndexKernel`.
"""
