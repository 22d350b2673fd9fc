"""Several roots, from many starts.

`search.py` is the loop over the samples. `candidate.py` asks whether more rows could change an end,
`surrogate.py` searches again around such an end, and `merging.py` joins ends that coincide.
"""
