"""`roots`: checks the input, runs the search, and puts each root into words."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grsaa.api.arguments import as_caller, check_size, labels_of, names_of
from grsaa.api.conclusion import conclude
from grsaa.api.dispatch import Core, Settings, System
from grsaa.api.result import Result
from grsaa.api.survey import Survey
from grsaa.core.arrays import Array, frozen, positive, real_array
from grsaa.core.integrand import Function
from grsaa.core.monitor import Monitor
from grsaa.core.path import Step
from grsaa.core.sampling.pools import Execution
from grsaa.core.sampling.samples import as_dataset
from grsaa.core.sets.constraints import feasible_region
from grsaa.core.status import Status

_CONTINUUM = (
    "A root is not isolated: it stands for a line or curve of roots through it, which are not "
    "listed. To choose among them, fix an unknown by its bounds or add a constraint"
)
_MOST_NAMED = 3


def roots(
    f: Function,
    samples: Any,
    starts: ArrayLike,
    *,
    args: Any = (),
    jac: Function | None = None,
    bounds: Any = None,
    constraints: Any = None,
    tol: float | None = None,
    names: Sequence[str] | None = None,
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    workers: int = 1,
    executor: Any = "threads",
    progress: bool = False,
) -> list[Result]:
    """Find the distinct roots that can be reached from many starts. There may be others.

    The arguments are those of `solve`, and the limits hold for the whole call. The samples must be
    rows, and not a sampler.

    Args:
        starts: Shape (k, n), with a row for each start. A DataFrame's columns name the unknowns.

    Returns:
        A successful `Result` for each root, in ascending order of x. Its counts and `attempts` are
        those of the whole call. One root stands for a whole continuum, and its `notes` say so. A
        warning tells if the list is empty, or if a limit has cut the search short.

    Example:
        >>> found = roots(lambda x, xi: x**2 - xi, [3.0, 4.0, 5.0], [[-9], [-1], [1], [5]])
        >>> [root.x.round(6).tolist() for root in found]
        [[-2.0], [2.0]]
    """
    import scipy.linalg  # noqa: F401

    monitor = Monitor(max_iterations, max_evaluations, max_seconds)
    points = _as_rows(starts)
    n = points.shape[1]
    caller = as_caller(f, jac, n, args)
    check_size(n, may_be_sparse=jac is not None)
    settings = Settings(None if tol is None else positive("tol", tol), np.zeros(n))
    first = starts.iloc[0] if hasattr(starts, "iloc") else points[0]
    execution, names = Execution.of(executor, workers), names_of(names, first, n)
    region = feasible_region(n, bounds, constraints, points[0])
    if callable(samples):
        raise TypeError(
            "roots needs rows, and not a sampler: draw them first. Then solve can take each root "
            "to a target_stderr"
        )
    rows = as_dataset(samples, client=execution.client)

    with Core(monitor, execution).running(progress) as core:
        points = np.array([region.project(x) for x in points])
        system = System(caller, region, rows, points[0], labels_of(names, n))
        survey, results = Survey(core, system, settings, constraints), []
        survey.run(points)
        for root in sorted(survey.roots, key=lambda root: _place(root.outcome.x[:n], points)):
            monitor.restart(root.start)
            monitor.branch([Step(frozen(root.outcome.x), 0.0, len(rows), monitor.iterations)])
            result = root.door.in_users_terms(conclude(root.task, root.outcome, names, None))
            notes = (*result.notes, *[_CONTINUUM] * root.is_on_a_continuum)
            results.append(replace(result, notes=notes))

    caveats = _caveats(survey, n)
    for note in [_CONTINUUM] * any(root.is_on_a_continuum for root in survey.roots) + caveats:
        warnings.warn(note, stacklevel=2)
    return [replace(result, notes=(*result.notes, *caveats)) for result in results]


def _as_rows(starts: ArrayLike) -> Array:
    points = real_array("starts", starts)
    if points.ndim != 2 or not points.size:
        advice = ". For several starts of one unknown, pass np.reshape(starts, (-1, 1))"
        raise ValueError(
            f"starts must have a row for each start and a column for each unknown, got shape "
            f"{points.shape}{advice * (points.ndim == 1)}"
        )
    for i, j in np.argwhere(~np.isfinite(points)):
        raise ValueError(f"starts must be finite, but starts[{i}, {j}] is {points[i, j]}")
    return points


def _place(x: Array, starts: Array) -> list[float]:
    """An order in which the errors of one unknown do not outrank the next."""
    extent = np.ptp(starts, axis=0)
    coarse = np.round((x - starts[0]) / np.where(extent > 0, extent, 1.0), 6)
    return [*coarse, *x]


def _caveats(survey: Survey, n: int) -> list[str]:
    """What the list leaves out, as far as that is known."""
    if survey.limit is not None:
        limit = {Status.TIME_LIMIT: "max_seconds", Status.EVALUATION_LIMIT: "max_evaluations"}
        name = limit.get(survey.limit, "max_iterations")
        return [f"{name} was reached before all starts were followed up, so roots may be missing"]
    caveats = []
    if points := [np.array2string(x[:n], threshold=8) for x in survey.unconfirmed]:
        more = f" and {len(points) - _MOST_NAMED} more" * (len(points) > _MOST_NAMED)
        caveats.append(
            f"The search settled at {', '.join(points[:_MOST_NAMED])}{more}, but could not show a "
            "root there, so that is not listed. verify tells why"
        )
    if not survey.roots:
        caveats.append(f"The list is empty. {survey.failure.advice.rstrip('.')}")
    return caveats
