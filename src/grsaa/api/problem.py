"""A problem as one object, for the workflow's configs and for reuse."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grsaa.api.call import check_callable
from grsaa.api.result import Result
from grsaa.api.solver import solve
from grsaa.core.integrand import Function


@dataclass(frozen=True)
class Problem:
    """All of a problem but its samples and its start.

    Attributes:
        f, jac, bounds, constraints: As for `solve`.
        sampler: `sampler(size, rng)` draws `size` rows with the NumPy generator `rng`.
    """

    f: Function
    jac: Function | None = None
    bounds: Any = None
    constraints: Any = None
    sampler: Callable[[int, np.random.Generator], Any] | None = None

    def __post_init__(self) -> None:
        check_callable("f", self.f)
        for name in ("jac", "sampler"):
            if getattr(self, name) is not None:
                check_callable(name, getattr(self, name))

    def solve(self, samples: Any, x0: ArrayLike, **options: Any) -> Result:
        """`grsaa.solve` on these samples, from x0."""
        own = {"jac": self.jac, "bounds": self.bounds, "constraints": self.constraints}
        return solve(self.f, samples, x0, **own, **options)
