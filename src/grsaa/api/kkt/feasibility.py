"""Looking for a point in the set, by minimising the squared violations from several starts.

For smooth convex constraints a minimum above zero shows that the set is empty. For others it may
be only local, and convexity cannot be known.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from grsaa.api.kkt.constraint import Numbering
from grsaa.api.kkt.system import kkt_of, summed
from grsaa.core.arrays import Array, Mask, max_norm
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.rows import Dataset, Rows
from grsaa.core.sets.region import Region

# A miss of this share of a constraint's terms is left for the core to close.
_NEGLIGIBLE_MISS = 1e-7
# Each run of L-BFGS-B has so many steps, in units that are measured afresh.
_RUNS, _STEPS_IN_A_RUN = 20, 40
_MOST_MISSES_NAMED = 4


class Nearest(NamedTuple):
    """A point, the constraints' values there, the nearest allowed, and which differ by enough.

    It `is_stuck` if some do, and no move from it makes them less.
    """

    x: Array
    values: Array
    allowed: Array
    is_missed: Mask
    is_stuck: bool = False

    def account(self, numbering: Numbering) -> str:
        parts = []
        for j in np.argsort(numbering.places):
            if self.is_missed[j]:
                name, value, limit = numbering.names[j], self.values[j], self.allowed[j]
                side = "above" if value > limit else "below"
                parts.append(f"{name} is {value:.8g}, {side} its limit of {limit:.8g}")
        if (more := len(parts) - _MOST_MISSES_NAMED) > 0:
            parts[_MOST_MISSES_NAMED:] = [f"and {more} more miss"]
        return f"The nearest found is x, where {'; '.join(parts)}."


class _Found(Exception):
    def __init__(self, point: Nearest) -> None:
        self.point = point


class FeasibilitySearch:
    """For the evaluator's constraints on these rows, and after them the region's linear ones.

    `steps_at` gives moves that are short at a point. Only values are used, so that a wrong jac
    cannot make a set look empty.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        rows: Dataset,
        region: Region,
        steps_at: Callable[[Array], Array],
    ) -> None:
        constraints = kkt_of(evaluator.caller).constraints
        self._evaluator, self._rows = evaluator, rows
        self._region, self._steps_at = region, steps_at
        self._lower = np.concatenate([*(one.lower for one in constraints), region.row_lower])
        self._upper = np.concatenate([*(one.upper for one in constraints), region.row_upper])

    def nearest(self, starts: Iterable[Array]) -> Nearest | None:
        """The first point in the set, or else the best. None if no start has finite values."""
        ends = []
        for start in starts:
            if max_norm(values := self._means(start)) == np.inf:
                continue
            if ((self._lower <= values) & (values <= self._upper)).all():
                return Nearest(start, values, values, np.zeros(len(values), bool))
            try:
                ends.append(self._descended(start))
            except _Found as found:
                return found.point
        if not ends:
            return None
        misses = np.abs([end.values - end.allowed for end in ends])
        least = misses.min(axis=0, where=misses > 0, initial=1e300)
        usual = np.median(misses, axis=0) + 1e-6 * least
        return ends[int((misses / usual).sum(axis=1).argmin())]

    def _descended(self, x: Array) -> Nearest:
        """Raises `_Found` as soon as it is in the set."""
        for _ in range(_RUNS):
            if (point := self._run(x)).is_stuck:
                break
            x = point.x
        return point

    def _run(self, start: Array) -> Nearest:
        from scipy.optimize import Bounds, minimize

        region, steps = self._region, self._steps_at(start)
        here, slopes, bends = self._measured(start, steps)
        misses = here.values - here.allowed
        # Weights put the constraints on a par, and units give each unknown a curvature of one.
        weights = 1 / (np.abs(misses) + np.abs(slopes) @ (100 * steps) + 1e-300) ** 2
        weights = np.where(weights < np.inf, weights, 0.0)
        weights /= weights @ misses**2
        gauss_newton = np.where(misses != 0, weights, 0.0) @ slopes**2
        curvatures = gauss_newton + np.abs((weights * misses) @ bends)
        units = np.where(curvatures > 0, curvatures**-0.5, np.where(steps == 0, 1.0, 100 * steps))
        best, least = here, 1.0

        def violation(move: Array) -> tuple[float, Array]:
            nonlocal best, least
            point, slopes, _ = self._measured(region.clip(start + units * move), steps)
            misses = point.values - point.allowed
            total = float(weights @ misses**2)
            if not total < 1e3:  # or undefined
                return 1e3, 0 * move
            if total < least:
                best, least = point, total
            return total, 2 * (weights * misses) @ slopes * units

        box = Bounds((region.lower - start) / units, (region.upper - start) / units)
        limits = {"maxiter": _STEPS_IN_A_RUN, "ftol": 1e-10, "gtol": 0.0}
        ended = minimize(
            violation, 0 * start, jac=True, method="L-BFGS-B", bounds=box, options=limits
        )  # type: ignore[call-overload]
        return best._replace(is_stuck=least > 0.5 and ended.get("nit", 0) < _STEPS_IN_A_RUN)

    def _measured(self, x: Array, steps: Array) -> tuple[Nearest, Array, Array]:
        """With the first and second derivatives in each unknown. Raises `_Found` in the set."""
        values = self._means(x)
        allowed = np.clip(values, self._lower, self._upper)
        slopes, bends = np.zeros((2, len(values), len(x)))
        if 0 < max_norm(values - allowed) < np.inf:
            moves = self._region.inward(x) * steps / 16
            for i in np.flatnonzero(steps):
                move = np.zeros(len(x))
                move[i] = moves[i]
                near, far = (self._means(x + k * move) - values for k in (1, 2))
                slopes[:, i] = (2 * near - far / 2) / move[i]
                bends[:, i] = (far - 2 * near) / move[i] ** 2
        slopes, bends = (np.nan_to_num(part, posinf=0, neginf=0) for part in (slopes, bends))
        negligible_move = _NEGLIGIBLE_MISS * steps + 1e-14 * np.abs(x)
        negligible = _NEGLIGIBLE_MISS * np.abs(allowed) + np.abs(slopes) @ negligible_move
        point = Nearest(x, values, allowed, ~(np.abs(values - allowed) <= negligible))
        if not point.is_missed.any():
            raise _Found(point)
        return point, slopes, bends

    def _means(self, x: Array) -> Array:
        sums = self._evaluator.total(partial(_sums, x), self._rows, calls=0)
        return np.append(sums / self._rows.mass, self._region.matrix @ x)


def _sums(x: Array, caller: Caller, rows: Rows) -> Array:
    formulas = [constraint.formula for constraint in kkt_of(caller).constraints]
    return np.concatenate([summed(rows, formula.values(x, rows.batch)) for formula in formulas])
