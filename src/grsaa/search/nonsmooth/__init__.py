"""For an f that jumps in single rows, while its expectation is smooth.

`driver.py` runs two methods once `detection.py` has found a jump. Cutting planes narrow the set in
`localisation.py`. Smoothed slopes go from `bracketing.py` to a `stencil.py` of the `normal_map.py`,
which steers `merrill.py`, and end in `finishing.py`.
"""
