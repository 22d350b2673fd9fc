"""Several roots, from many starts.

`search.py` is the loop over the samples. `faces.py` leads from a root to those on other faces of
the set. `candidate.py` asks whether more rows could change an end, `surrogate.py` searches again
around such an end, and `merging.py` joins ends that coincide. Under equalities, Newton's method
sees F through `hull.py`.
"""
