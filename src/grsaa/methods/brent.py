"""With one unknown: widen a bracket until F changes sign, then close it by Brent's method.

Brent, Algorithms for Minimization without Derivatives (1973).
"""

import math

import numpy as np

from grsaa.arrays import Array
from grsaa.methods.method import Method, Points, Role
from grsaa.methods.restarts import defined_starts
from grsaa.sampling.means import Mean
from grsaa.task import Task


def points(task: Task, mean: Mean, start: Array) -> Points:
    """Each change of sign in turn, since the first may be a pole or a jump."""
    from scipy.optimize import brentq

    region = task.region
    if (x := next(defined_starts(region, mean, start), None)) is None:
        return

    def signed(at: float) -> float:
        point = np.array([at])
        return float(region.unmet(point, mean.value(point))[0])

    centre = float(x[0])
    own, usual = abs(centre) or 1e-6, 1 + abs(centre)
    last = dict.fromkeys((-1.0, 1.0), (centre, signed(centre)))
    for reach in 4.0 ** np.arange(math.log(min(own, 1.0), 4) - 3, math.log(usual, 4) + 12):
        for side in last:
            other = float(region.project(x + side * reach)[0])
            (near, was), value = last[side], signed(other)
            last[side] = (near, was) if math.isnan(value) else (other, value)
            if was * np.sign(value) < 0:
                # Within a bracket, an undefined point counts as being on the near side.
                def closing(at: float, near_value: float = was) -> float:
                    return float(np.nan_to_num(signed(at), nan=near_value))

                yield np.array([brentq(closing, near, other, xtol=1e-300, disp=False)])


BRENT = Method("bisection", Role.SEARCH, points, lambda task: len(task.start) == 1)
