"""`verify`: the judge by itself, for a point from anywhere."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grsaa.api.arguments import as_caller, check_size, labels_of, names_of
from grsaa.api.conclusion import conclude
from grsaa.api.dispatch import Core, Settings, System
from grsaa.api.kkt.front_end import door_for
from grsaa.api.result import Result
from grsaa.core.arrays import finite_vector, positive
from grsaa.core.integrand import Function
from grsaa.core.monitor import Monitor
from grsaa.core.sampling.pools import Execution
from grsaa.core.sampling.samples import as_dataset
from grsaa.core.sets.constraints import feasible_region


def verify(
    f: Function,
    samples: Any,
    x: ArrayLike,
    *,
    args: Any = (),
    jac: Function | None = None,
    bounds: Any = None,
    constraints: Any = None,
    tol: float | None = None,
    names: Sequence[str] | None = None,
    workers: int = 1,
    executor: Any = "threads",
) -> Result:
    """Judge whether x solves the problem, by the test that `solve` applies to its own answers.

    The arguments are those of `solve`. The samples must be rows, and not a sampler.

    Returns:
        A `Result` with x unmoved. If it is a success, it has standard errors too.

    Example:
        >>> cube = lambda x, xi: x**3 - xi
        >>> verify(cube, [7.0, 8.0, 9.0], [2.0]).success, verify(cube, [7.0, 9.0], [2.1]).success
        (True, False)
    """
    import scipy.linalg  # noqa: F401

    point = finite_vector("x", x)
    n = len(point)
    caller = as_caller(f, jac, n, args)
    check_size(n, may_be_sparse=jac is not None)
    tol = None if tol is None else positive("tol", tol)
    execution, names = Execution.of(executor, workers), names_of(names, x, n)
    region = feasible_region(n, bounds, constraints, point)
    if callable(samples):
        raise TypeError("verify needs the rows that x is to solve, and not a sampler")
    rows = as_dataset(samples, client=execution.client)
    settings = Settings(tol, np.zeros(n))
    system = System(caller, region, rows, region.clip(point), labels_of(names, n))
    with Core(Monitor(), execution).running() as core:
        door = door_for(constraints, core, system, settings)
        task, outcome, _ = door.verify(point)
        return door.in_users_terms(conclude(task, outcome, names, None))
