"""The global search for a root of one mean: several methods, tried in turn."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, product

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.differentiable.blend import Steady
from grsaa.differentiable.homotopy import Homotopy, NewtonHomotopy, paper_homotopy
from grsaa.differentiable.tracker import Tracker
from grsaa.local.linearisation import balanced_inverse
from grsaa.local.newton import Newton
from grsaa.local.task import Outcome, Task
from grsaa.sampling.means import Mean, Rescaled
from grsaa.status import Status

Method = Callable[[], Outcome]

NEWTON = "Newton's method"

_NOT_FOUND = Status.NO_ROOT_FOUND
_RESTARTS = 30
# With more unknowns than this, a path costs as much as many runs of Newton's method.
_MANY_UNKNOWNS = 40
_DOMAIN_PROBES = 1000
_DESCENT_EVALUATIONS = 60


class Search:
    """Cheap methods come first, then homotopies that suit ever less usual problems."""

    def __init__(self, task: Task, mean: Mean) -> None:
        self._task, self._mean = task, mean
        self._best: tuple[float, Outcome] | None = None
        self._newton_starts: set[bytes] = set()

    def newton(self, start: Array) -> Outcome:
        """Newton's method alone. A later `run` does not repeat it."""
        self._newton_starts.add(start.tobytes())
        self._remember(Outcome(start, _NOT_FOUND))
        return self._attempt(NEWTON, partial(self._newton, start))

    def run(self, start: Array, rows: float, stop_if_fading: bool) -> Outcome:
        """The first root found within `rows` evaluations, or else the best point seen."""
        monitor = self._task.monitor
        kept = len(monitor.steps)
        with monitor.allowance(rows):
            for name, method in self._methods(start):
                if (outcome := self._attempt(name, method)).converged:
                    return outcome
                if stop_if_fading and outcome.status is Status.FADING_RESIDUAL:
                    return outcome
        del monitor.steps[kept:]
        return self._best[1] if self._best else Outcome(start, Status.UNDEFINED)

    def _attempt(self, name: str, method: Method) -> Outcome:
        monitor = self._task.monitor
        kept = len(monitor.steps)
        outcome = method()._replace(strategy=name)
        if outcome.status is Status.SOLVED:
            return outcome
        best_before = self._best[0] if self._best else math.inf
        residual = self._remember(outcome)
        # Rounding also stops Newton far out, at points that are no better than the rest.
        if outcome.converged and residual <= 1e-4 * best_before:
            return outcome
        del monitor.steps[kept:]
        return outcome._replace(status=_NOT_FOUND) if outcome.converged else outcome

    def _remember(self, outcome: Outcome) -> float:
        residual = self._residual(outcome.x)
        if residual <= self._task.tol:
            residual, outcome = self._task.tol, outcome._replace(status=Status.FADING_RESIDUAL)
        if residual < (self._best[0] if self._best else math.inf) or (
            self._best and outcome.converged and residual == self._best[0]
        ):
            self._best = residual, outcome
        return residual

    def _residual(self, x: Array) -> float:
        return self._task.region.residual(x, self._mean.value(x))

    def _methods(self, start: Array) -> Iterator[tuple[str, Method]]:
        region = self._task.region
        starts = self._defined_points(start)
        if (first := next(starts, None)) is None:
            return
        restart = f"{NEWTON} from another start"
        if first.tobytes() not in self._newton_starts:
            self._remember(Outcome(first, _NOT_FOUND))
            yield NEWTON if first is start else restart, partial(self._newton, first)
        # Where f is astronomically large, a start nearer the origin saves a long crawl.
        origin = region.project(np.zeros(len(start)))
        if self._residual(origin) < 1e-4 * self._residual(first):
            yield restart, partial(self._newton, origin)
        if len(start) == 1:
            yield "bisection", partial(self._bisection, first)
        if len(start) > _MANY_UNKNOWNS:
            for x in islice(starts, 8):
                yield restart, partial(self._newton, x)
        yield from self._homotopies(first, steps=400 + 150 * len(start))
        if region.is_free:
            yield "least squares", partial(self._least_squares, first)
        for tried, x in enumerate(islice(starts, _RESTARTS), 1):
            yield restart, partial(self._newton, x)
            if tried % 15 == 0:
                for name, method in islice(self._homotopies(x, steps=200), 2):
                    yield f"{name} from another start", method

    def _defined_points(self, start: Array) -> Iterator[Array]:
        for x in islice(self._candidates(start), _DOMAIN_PROBES):
            if max_norm(self._mean.value(x)) < math.inf:
                yield x

    def _candidates(self, start: Array) -> Iterator[Array]:
        """`start`, then feasible points at many scales around it and around the origin."""
        region = self._task.region
        yield start
        units = 1 + np.abs(start)
        if not region.is_free:
            yield region.interior(start, units)
        yield region.interior(np.zeros(len(start)), units)
        random = np.random.default_rng(0)
        for attempt in range(_DOMAIN_PROBES):
            spread = min(1 + attempt / 12, 12)
            noise = random.standard_normal(len(start))
            scale = 10 ** random.uniform(-spread, spread)
            # Logarithms and roots make small positive values the likeliest to be defined.
            x = (
                start + max(scale, 1 / scale) / 4 * units * noise,
                scale * units * np.abs(noise),
                scale * units * noise,
                np.full(len(start), scale),
            )[attempt % 4]
            # Projected, these would pile up on the faces of a box.
            anywhere = region.lower + random.random(len(x)) * (region.upper - region.lower)
            is_redrawn = np.isfinite(anywhere) & (x != region.clip(x))
            yield region.interior(np.where(is_redrawn, anywhere, x), units)

    def _newton(self, x: Array) -> Outcome:
        return Newton(self._task, self._mean, x).settle()

    def _homotopies(self, x: Array, steps: int) -> Iterator[tuple[str, Method]]:
        region = self._task.region
        x = region.interior(x, self._task.differences.units(x))
        value, jacobian = self._mean.linearise(x)
        if max_norm(value) == math.inf:
            return
        jacobian = np.where(np.isfinite(jacobian), jacobian, 0.0)
        units = self._task.differences.units(x)
        even = np.full(len(x), float(np.median(units)))
        # How much each equation changes over one unit of x.
        sizes = np.abs(value) + np.abs(jacobian * units).max(axis=1)
        sizes[sizes == 0] = 1
        plain = np.eye(len(x)) / (max_norm(value) or sizes.max())
        # With general constraints, only F's own units leave the solution as it is.
        balanced = np.diag(1 / sizes if region.is_box else units / (units * sizes).max())
        follow = partial(self._fixed_point, x, steps)
        yield "the fixed-point homotopy", partial(follow, even, plain)
        if not region.is_free:
            yield "the rescaled fixed-point homotopy", partial(follow, units, balanced)
            for gain in (1e2, 1e-2):
                yield "the rescaled fixed-point homotopy", partial(follow, even, gain * plain)
            return
        yield "the fixed-point homotopy of −f", partial(follow, even, -plain)
        inverse, regular = balanced_inverse(jacobian * units)
        if regular:
            yield "the affine homotopy", partial(follow, units, inverse)
            for descend in (True, False):
                newton = partial(self._newton_homotopy, x, steps, units, balanced, descend)
                yield "the Newton homotopy", newton
        signs = np.where(np.diag(jacobian) < 0, -1.0, 1.0)
        for sign in (1, -1):
            yield (
                "the rescaled fixed-point homotopy",
                partial(follow, units, sign * signs * balanced),
            )

    def _fixed_point(self, x: Array, steps: int, units: Array, gain: Array) -> Outcome:
        task = self._task
        scaled, origin = self._rescaled(x, units, gain), np.zeros(len(x))
        region = task.region.rescaled(x, units)
        homotopy = paper_homotopy(Steady(scaled), origin, task.alpha, region, task.kappa)
        return self._follow(homotopy, scaled, steps, descend=True)

    def _newton_homotopy(
        self, x: Array, steps: int, units: Array, gain: Array, descend: bool
    ) -> Outcome:
        scaled = self._rescaled(x, units, gain)
        return self._follow(NewtonHomotopy(scaled, np.zeros(len(x))), scaled, steps, descend)

    def _rescaled(self, x: Array, units: Array, gain: Array) -> Rescaled:
        region = self._task.region
        return Rescaled(self._mean, x, units, gain, (region.lower, region.upper))

    def _follow(self, homotopy: Homotopy, scaled: Rescaled, steps: int, descend: bool) -> Outcome:
        """Track the path, and try Newton's method wherever it ends."""
        task = self._task
        options = replace(task.tracker, max_steps=min(steps, task.tracker.max_steps))
        tracker = Tracker(homotopy, options, descend)
        for u in tracker.points():
            w, t = homotopy.point(u)
            task.monitor.step(scaled.unscaled(w), t, self._mean.size)
        end = task.region.project(scaled.unscaled(homotopy.point(tracker.u)[0]))
        if tracker.status is Status.PATH_DIVERGED:
            return Outcome(end, _NOT_FOUND)
        return self._newton(end)

    def _least_squares(self, x: Array) -> Outcome:
        """Descend to the least residual: a root if Newton agrees, else the best point to report."""
        from scipy.optimize import least_squares

        def jacobian(x: Array) -> Array:
            return np.nan_to_num(self._mean.linearise(x)[1], posinf=0.0, neginf=0.0)

        if max_norm(self._mean.value(x)) > 1e100:  # its square would overflow
            return Outcome(x, _NOT_FOUND)
        fit = least_squares(
            self._mean.value, x, jacobian, x_scale="jac", max_nfev=_DESCENT_EVALUATIONS
        )
        self._remember(Outcome(fit.x, _NOT_FOUND))
        return self._newton(fit.x)

    def _bisection(self, x: Array) -> Outcome:
        """With one unknown, a change of sign finds the root even of a staircase."""
        from scipy.optimize import brentq

        region = self._task.region

        def signed(at: float) -> float:
            point = np.array([at])
            return -float(region.feasible_move(point, -self._mean.value(point))[0][0])

        start = float(x[0])
        sign = np.sign(signed(start))
        for reach, side in product(4.0 ** np.arange(-2, 12), (-sign, sign)):
            other = float(region.project(x + side * reach * (1 + abs(x)))[0])
            if -math.inf < sign * signed(other) < 0:
                # Within a bracket, an undefined point counts as being on the start's side.
                found = brentq(
                    lambda at: float(np.nan_to_num(signed(at), nan=sign)),
                    start, other, xtol=1e-300, disp=False,
                )  # fmt: skip
                return self._newton(np.array([found]))
        return Outcome(x, _NOT_FOUND)
