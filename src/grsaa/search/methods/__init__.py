"""The methods of the default strategy, one file each. They propose points, and never judge.

`plan/methods.py` lists them, and `method.py` has their interface.
"""
