"""The default strategy: a list of methods, and the driver that runs it on growing samples.

`plan.py` is the list, and `methods/` has its entries, which only propose points. `newton/` finishes
them. `driver.py` decides what runs on which sample, with the sizes of `sizes.py`, the budgets of
`bookkeeping.py` and the scheduling of `turns.py`. `nonsmooth/` serves an f with jumps, and
`multistart/` looks for several roots.
"""
