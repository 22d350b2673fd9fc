"""How hard the bounds and constraints push at a solution."""

from typing import NamedTuple

from grsaa.arrays import Array


class Multipliers(NamedTuple):
    """F(x) − lower + upper + Aᵀ·constraints = 0 at a solution, with A the stacked constraints.

    `lower` and `upper` are non-negative. An entry of `constraints` is positive where the row's
    upper limit binds, and negative where its lower limit does.
    """

    lower: Array
    upper: Array
    constraints: Array
