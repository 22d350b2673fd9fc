"""`track`: the tracker of the paper's method, for a homotopy of your own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grsaa.api.call import check_callable
from grsaa.api.endgame import followed
from grsaa.core.arrays import EPS, Array, finite_vector, frozen, max_norm, real_array
from grsaa.core.matrices import Factors, is_finite
from grsaa.core.monitor import Monitor
from grsaa.core.path import Path, Step
from grsaa.core.sampling.assumptions import jacobian_fault
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.samples import as_dataset
from grsaa.core.sets.constraints import feasible_region
from grsaa.core.sets.region import Region
from grsaa.core.status import Status
from grsaa.core.task import Task
from grsaa.homotopy.options import DEFAULT_TRACKER, TrackerOptions, checked_options
from grsaa.homotopy.tracker import Tracker
from grsaa.search.newton.damped import End, Newton

Map = Callable[[Array, float], Any]

# The start may miss zero by this share of the size of h, so that another solver's answer will do.
_ROUGH_ZERO = 1e-6
# The check of jac moves least first: by 1e-6 of this, which is about a difference step.
_CHECKED_SIZE = 0.01
# A heuristic: x runs off if it grows like t to the minus this, or faster. A logarithm is slower.
_LEAST_POWER = 0.1


@dataclass(frozen=True, eq=False)
class TrackResult:
    """The outcome of `track`.

    Attributes:
        x: The end of the path at t = 0, or after a failure its last point.
        status: `SOLVED`, `PATH_LOST` or `PATH_DIVERGED`.
        message: What happened, and where.
        path: The points passed through, in `path.x` and `path.t`.
    """

    x: Array
    status: Status
    message: str
    path: Path = field(repr=False)

    @property
    def success(self) -> bool:
        """Whether the path reached t = 0."""
        return self.status is Status.SOLVED


def track(
    h: Map, x0: ArrayLike, jac: Map | None = None, options: TrackerOptions | None = None
) -> TrackResult:
    """Follow the zeros of h(x, t) from (x0, 1) to t = 0, through any turns in t.

    Steps are measured in x and t together, so they suit an x that moves by about 1 or more. Scale
    up one that moves far less, or the tracker may lose its path or jump to another. The units of h
    do not matter.

    This function knows nothing of a schedule's segments, so it takes no secant across them and
    ignores `exact_derivative`. Hundreds of thin segments cost it many more steps than they cost
    `solve`.

    Args:
        h: `h(x, t)` for x of shape (n,) and 0 ≤ t ≤ 1. Returns shape (n,), with NaN where it is
            undefined.
        x0: A zero of h at t = 1, to about six digits, where ∂h/∂x is regular.
        jac: `jac(x, t)`: shape (n, n + 1), which is ∂h/∂x and then ∂h/∂t as the last column. It is
            checked at the start, the middle and the end of the path. Without it, differences are
            used.
        options: `TrackerOptions`. Lower `max_step` and `max_angle` where paths lie close together.

    Returns:
        An object with `x`, `success`, `status`, `message` and a `Path`, `path`. To arrive at t = 0
        is success, even if h is singular or undefined there. In that case x is the path's last
        point, at a t between 1e-13 and 1e-5 that the message gives, and an entry such as the
        logarithm of a vanishing share may still be moving. A path that breaks off at so small a t
        cannot be told from these, so check h(x, 0) if that matters.

        After a failure, too, x is the last point. The status is `Status.PATH_DIVERGED` if x grows
        without bound, at least like a power of 1/t. It is `Status.PATH_LOST` if the path turned
        back to t = 1, met a jump or the edge of h's domain, or used up `max_steps`.

    Raises:
        ValueError, TypeError: For a wrong shape, a start that is no zero, or a wrong `jac`.

    Example:
        >>> result = track(lambda x, t: (1 - t) * (x**3 - 8) + t * (x + 5), [-5.0])
        >>> result.success, result.x.round(6), result.path.t[[0, -1]]
        (True, array([2.]), array([1., 0.]))
    """
    import scipy.linalg  # noqa: F401

    homotopy = _GivenHomotopy(h, jac, finite_vector("x0", x0))
    options = checked_options(options, DEFAULT_TRACKER)
    with np.errstate(all="ignore"):
        homotopy.check_start()
        points, tracker = followed(homotopy, options)
        # A term of jac may vanish at the start, and at either end.
        homotopy.check_jac(points[len(points) // 2])
        homotopy.check_jac(points[-1])
        status = tracker.status
        if tracker.has_arrived:
            status, x = _end(homotopy, tracker.u)
            if status is Status.SOLVED:
                points.append(np.append(x, 0.0))
    steps = [Step(*homotopy.point(u), 0, k) for k, u in enumerate(points)]
    path = Path.through(steps, [0] * len(steps))
    return TrackResult(frozen(path.x[-1]), status, _message(status, tracker, path), path)


def _message(status: Status, tracker: Tracker, path: Path) -> str:
    if status is Status.SOLVED and tracker.u[-1] == 0:
        return "The path reached t = 0."
    if status is Status.SOLVED:
        return (
            f"The path came as near to t = 0 as {tracker.u[-1]:.3g}, and x is its point there. It "
            "could not land, so h may be singular at t = 0, or have no zero there."
        )
    where = f"t = {path.t[-1]:.6g}, where the largest entry of x is {max_norm(path.x[-1]):.3g}"
    if status is Status.PATH_DIVERGED:
        return f"The path runs off to infinity. It was left at {where}."
    if tracker.steps_left == 0:
        return f"The path used up max_steps at {where}."
    return (
        f"The path was lost at {where}. It may turn back to t = 1 there, or meet a jump or the "
        "edge of h's domain. If x has grown vast, the path runs off, and `jac` would follow it "
        "further. If x moves by far less than 1, scale it up."
    )


class _GivenHomotopy:
    """The caller's h and jac as a map of u = (x, t), with their shapes checked."""

    def __init__(self, h: Map, jac: Map | None, x0: Array) -> None:
        check_callable("h", h)
        if jac is not None:
            check_callable("jac", jac)
        self._h, self._jac, self._n = h, jac, len(x0)
        self.start, self.has_jacobian = np.append(x0, 1.0), jac is not None
        unbounded = np.full(len(x0), np.inf)
        self._domain = Region(np.append(-unbounded, 0.0), np.append(unbounded, 1.0))
        self._differences = Differences(self._domain.lower, self._domain.upper)

    def point(self, u: Array) -> tuple[Array, float]:
        # With NumPy's float, a division by t = 0 is infinite and raises nothing.
        return u[:-1].copy(), u[-1]

    def value(self, u: Array) -> Array:
        value = np.array(real_array("the value of h", self._h(*self.point(u))), ndmin=1)
        if value.shape != (self._n,):
            raise ValueError(
                f"h returned shape {value.shape}, but expected {(self._n,)}: one equation for each "
                "entry of x0"
            )
        return value

    def linearise(self, u: Array) -> tuple[Array, Array]:
        value, n = self.value(u), self._n
        if self._jac is None:
            # Plain steps: h is zero on the path, so it has no size to fit them by.
            columns, steps = np.arange(n + 1), self._differences.steps(u)
            return value, self._differences.slopes(self._values, u, value, columns, steps)[0]
        returned = self._jac(*self.point(u))
        returned = returned.toarray() if hasattr(returned, "toarray") else returned
        jacobian = np.array(real_array("the value of jac", returned), ndmin=2)
        if jacobian.shape != (n, n + 1):
            raise ValueError(
                f"jac returned shape {np.shape(returned)}, but expected {(n, n + 1)}: ∂h/∂x, and "
                "then ∂h/∂t as the last column"
            )
        return value, jacobian

    def check_start(self) -> None:
        """Raise unless one path starts at x0."""
        value, jacobian = self.linearise(self.start)
        if not is_finite(value):
            raise ValueError(f"h must be finite at (x0, 1), but is {value}")
        if not is_finite(jacobian):
            raise ValueError("the Jacobian of h must be finite at (x0, 1), but has NaN or infinity")
        self.check_jac(self.start)
        sizes = np.abs(jacobian) @ np.append(1 + np.abs(self.start[:-1]), 1.0)
        if (is_off := np.abs(value) > _ROUGH_ZERO * sizes).any():
            i = int(is_off.argmax())
            raise ValueError(
                f"x0 must be a zero of h at t = 1, but h(x0, 1)[{i}] is {value[i]:.3g}. The path "
                "runs from t = 1 down to t = 0"
            )
        if not Factors(jacobian[:, :-1]).regular:
            raise ValueError("∂h/∂x is singular at (x0, 1), so no single path starts there")

    def check_jac(self, u: Array) -> None:
        if self._jac is None:
            return
        value, jacobian = self.linearise(u)
        # h is zero on the path, so its terms are about as large as its changes.
        rounding = EPS * (np.abs(value) + np.abs(jacobian) @ (1 + np.abs(u)))
        names = [*(f"x[{i}]" for i in range(self._n)), "t"]
        # The check moves by shares of each coordinate, so it gets ones of a fixed, small size.
        size = np.full(len(u), _CHECKED_SIZE)
        moved = self._domain.rescaled(u - size, np.ones(len(u)))

        def h(v: Array) -> Array:
            return self.value(self._domain.clip(u + (v - size)))

        if fault := jacobian_fault(h, size, jacobian, moved, rounding, names):
            raise ValueError(f"jac disagrees with h at t = {u[-1]:.3g}: {fault}")

    def _values(self, points: Array) -> Array:
        return np.array([self.value(u) for u in points])


def _end(homotopy: _GivenHomotopy, last: Array) -> tuple[Status, Array]:
    """How a path ends whose last point is at or near t = 0, and its x there."""
    x, t = homotopy.point(last)
    if t == 0:
        task = _at_zero(homotopy, x)
        refined = Newton(task, task.full, x).run(record=False)
        return (Status.SOLVED, refined.x) if refined.end is End.CONVERGED else (Status.PATH_LOST, x)
    # It could not land, so h is singular at t = 0 and Newton's method is of no use there.
    jacobian = homotopy.linearise(last)[1]
    x_t = Factors(jacobian[:, :-1]).solve(-jacobian[:, -1])
    power = max_norm(t * x_t / (1 + np.abs(x)))
    return Status.SOLVED if power <= _LEAST_POWER else Status.PATH_DIVERGED, x


def _at_zero(homotopy: _GivenHomotopy, start: Array) -> Task:
    """h(x, 0) = 0 as a problem with one sample."""

    def f(x: Array, xi: Array) -> Array:
        return homotopy.value(np.append(x, 0.0))[None]

    def jac(x: Array, xi: Array) -> Array:
        return homotopy.linearise(np.append(x, 0.0))[1][:, :-1]

    n = len(start)
    caller = Caller(f, jac if homotopy.has_jacobian else None, n)
    evaluator = Evaluator(caller, as_dataset([0.0]), Monitor())
    return Task(evaluator, feasible_region(n, None, None), start, None, [""] * n)
