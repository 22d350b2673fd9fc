"""One problem as every solver receives it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

import grsaa
from grsaa.core.arrays import Array


@dataclass(frozen=True)
class Case:
    """`answers` lists known solutions; where it is empty, only the residual can judge."""

    f: Callable[[Array, Array], Array]
    samples: Array
    start: Any
    answers: tuple[Any, ...] = ()
    bounds: Bounds | None = None
    constraints: LinearConstraint | None = None
    jac: Callable[[Array, Array], Any] | None = None

    def solve(self, x0: Any = None, **options: Any) -> grsaa.Result:
        start = self.start if x0 is None else x0
        problem = grsaa.Problem(self.f, self.jac, self.bounds, self.constraints)
        return problem.solve(self.samples, start, **options)

    def random_start(self, random: np.random.Generator) -> Array:
        """Uniform within 2(1 + |x0|) of the stated start, and reflected into the lower bounds."""
        x0 = np.asarray(self.start, dtype=float)
        x: Array = x0 + 2 * (1 + np.abs(x0)) * random.uniform(-1, 1, len(x0))
        if self.bounds is None:
            return x
        return np.where(x < self.bounds.lb, 2 * self.bounds.lb - x, x)
