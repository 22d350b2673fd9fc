"""`roots`: checks the input, runs the search, and puts each root into words."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grsaa.api.call import Call
from grsaa.api.conclusion import conclude
from grsaa.api.display import first_few
from grsaa.api.result import Result
from grsaa.api.survey import Root, Survey
from grsaa.core.arrays import Array, frozen, real_array
from grsaa.core.integrand import Function
from grsaa.core.monitor import Monitor, warn
from grsaa.core.path import Step
from grsaa.core.sampling.samples import as_dataset
from grsaa.core.status import Status

_CONTINUUM = (
    "A root is not isolated: it stands for a line or curve of roots through it, which are not "
    "listed. To choose among them, fix an unknown by its bounds or add a constraint"
)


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

    The other arguments are those of `solve`, and the limits hold for the whole call. The samples
    must be rows, and not a sampler.

    Args:
        starts: Shape (k, n), with a row for each start. A DataFrame's columns name the unknowns.

    Returns:
        A successful `Result` for each root, in ascending order of x. Its counts and `attempts` are
        those of the whole call, and its `path` is a start and the root.

    In special cases:

    - Two close roots are both listed, even if they are far closer than their standard errors. A
      pair 1e-6 apart, in units of order one, is sometimes taken for one.
    - A multiple root is listed once, if `solve` can reach it.
    - Points of a step function count as one root unless F rises between them by half a standard
      error.
    - Under bounds or linear constraints, as in a game, the faces that the roots lead to are tried
      too, at no more points than there are starts.
    - Of a line or curve of roots, one point stands for each connected piece, with a warning and a
      note.
    - A point at which the search settles, but which fails the convergence test, is not listed. A
      warning names it.
    - At a limit, the roots so far are returned with a warning. They come last, so an early limit
      leaves none.
    - If there is no root, the list is empty and a warning says why.

    Example:
        >>> found = roots(lambda x, xi: x**2 - xi, [3.0, 4.0, 5.0], [[-9], [-1], [1], [5]])
        >>> [root.x.round(6).tolist() for root in found]
        [[-2.0], [2.0]]
    """
    points = _as_rows(starts)
    first = starts.iloc[0] if hasattr(starts, "iloc") else points[0]
    monitor = Monitor(max_iterations, max_evaluations, max_seconds)
    call = Call(
        f, points[0], first, monitor, args=args, jac=jac, bounds=bounds, constraints=constraints,
        tol=tol, names=names, workers=workers, executor=executor,
    )  # fmt: skip
    if callable(samples):
        raise TypeError(
            "roots needs rows, and not a sampler: draw them first. Then solve can take each root "
            "to a target_stderr"
        )
    with call.running(as_dataset(samples, client=call.execution.client), progress):
        widest = points[np.abs(points).sum(axis=1).argmax()]
        call.rescale(call.scale_at(widest), widest)
        points = np.array([call.region.project(x / call.units) for x in points])
        survey = Survey(call)
        survey.run(points)
        found = sorted(survey.roots, key=lambda root: _place(root.answer.outcome.x, points))
        results = [_result(call, root, is_alone=len(found) == 1) for root in found]
    if any(root.is_on_a_continuum for root in found):
        warn(_CONTINUUM)
    caveats = _caveats(survey, points.shape[1], call.units)
    for caveat in caveats:
        warn(caveat)
    return [replace(result, notes=(*result.notes, *caveats)) for result in results]


def _result(call: Call, root: Root, is_alone: bool) -> Result:
    monitor, answer = call.monitor, root.answer
    monitor.restart(root.start)
    monitor.branch([Step(frozen(answer.outcome.x), 0.0, len(call.rows), monitor.iterations)])
    if root.front_end:
        result = root.front_end.result(answer, is_alone)
    else:
        result = conclude(answer, call.names, is_alone)
    if root.is_on_a_continuum:
        return replace(result, notes=(_CONTINUUM, *result.notes))
    return result


def _as_rows(starts: ArrayLike) -> Array:
    points = real_array("starts", starts)
    if points.ndim != 2 or not points.size:
        advice = ". For several starts of one unknown, pass np.reshape(starts, (-1, 1))"
        raise ValueError(
            f"starts must have a row for each start and a column for each unknown, got shape "
            f"{points.shape}{advice if points.ndim == 1 else ''}"
        )
    if not np.isfinite(points).all():
        i, j = np.argwhere(~np.isfinite(points))[0]
        raise ValueError(f"starts must be finite, but starts[{i}, {j}] is {points[i, j]}")
    return points


def _place(x: Array, starts: Array) -> list[float]:
    """An order in which the errors of one unknown do not outrank the next."""
    x, extent = x[: starts.shape[1]], np.ptp(starts, axis=0)
    coarse = np.round((x - starts[0]) / np.where(extent > 0, extent, 1.0), 6)
    return [*coarse, *x]


def _caveats(survey: Survey, n: int, units: Array | float) -> list[str]:
    """What the list leaves out, as far as that is known."""
    if survey.limit is not None:
        limit = {Status.TIME_LIMIT: "max_seconds", Status.EVALUATION_LIMIT: "max_evaluations"}
        name = limit.get(survey.limit, "max_iterations")
        return [f"{name} was reached before all starts were followed up, so roots may be missing"]
    caveats = []
    if points := [np.array2string(units * x[:n], threshold=8) for x in survey.unconfirmed]:
        caveats.append(
            f"The search settled at {first_few(points)}, but could not show a root there, so that "
            "is not listed. verify tells why"
        )
    if not survey.roots:
        caveats.append(f"The list is empty. {survey.failure.advice.rstrip('.')}")
    return caveats
