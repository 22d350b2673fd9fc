"""For an f that jumps in single rows, while its expectation is smooth.

Once `detection.py` has found a jump, `driver.py` runs two of the `methods/`: cutting planes and
smoothed slopes. The second fits a `stencil.py`, which steers `merrill.py` and `finishing.py`.
"""
