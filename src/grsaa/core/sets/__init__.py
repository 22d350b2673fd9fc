"""The feasible set: its projections, faces and multipliers.

`constraints.py` builds one from the caller's arguments. `region.py` has the interface, and serves
a box. `polyhedron.py` adds general rows with dense algebra, and `sparse_polyhedron.py` with sparse
algebra, for which it needs `interior_point.py`.
"""
