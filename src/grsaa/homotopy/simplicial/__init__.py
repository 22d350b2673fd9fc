"""The paper's simplicial method (Section 4), on a reconstruction of Dang's D2-triangulation.

`method.py` follows the path from level to level, and `endless.py` does so as rows are drawn. The
compiled loop in `walking.py` labels each vertex with g(t, x), finds the vertex that leaves by
`pivoting.py`, and replaces it by the rules in `triangulation.py`.
"""
