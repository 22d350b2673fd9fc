"""The methods of the default strategy. They propose points, and never decide success.

`search/plan.py` lists them, and `method.py` has their interface. Newton's method, which finishes
their points, is in `search/newton/`.
"""
