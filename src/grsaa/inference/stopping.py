"""When to stop drawing rows: the error must meet the target, and be one that can be trusted."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array, Mask, generic_direction, max_norm
from grsaa.core.task import Task
from grsaa.inference.errors import Errors
from grsaa.inference.reasons import WEAK_MULTIPLIER

MOST_GROWTH = 16

# These three are heuristics. An event of probability 1e-3 is all but sure to show in so many rows.
_LEAST_ROWS = 8192
# A variance must rest on as many equal rows as this.
_LEAST_SUPPORT = 20
# Each look is a chance to stop on a variance that is low by luck, so an untrusted one gets few.
_CAUTIOUS_GROWTH = 4
_SAME_LABELS = "A label names one cluster in all draws, so give new clusters new labels."


class MoreRows(NamedTuple):
    """Why to go on drawing, and to how many rows in all."""

    reason: str
    rows: int


@dataclass(frozen=True)
class StoppingRule:
    """`first` is the number of rows at the first look, and `most` the limit on them.

    `target` is for the user's unknowns, which come before any multipliers. The equations that are
    `exact` are known to have no noise.
    """

    target: Array
    first: int
    most: int
    exact: tuple[int, ...] = ()

    def more_rows(self, task: Task, x: Array, errors: Errors) -> MoreRows | None:
        """None if the rows of the task, which x solves, are enough."""
        if not (objections := self._objections(task, x, errors)):
            return None
        growth = min(max(objections.values()), MOST_GROWTH)
        rows = min(math.ceil(growth * task.evaluator.size), self.most)
        hints = [_SAME_LABELS] if task.evaluator.samples.is_clustered else []
        return MoreRows(" ".join([*objections, *hints]), rows)

    def _objections(self, task: Task, x: Array, errors: Errors) -> dict[str, float]:
        """Each as a sentence, with the growth that it asks for."""
        size, names, fit = task.evaluator.size, task.names, errors.fit
        if fit is None:
            return {f"The standard errors are NaN. {errors.note}.": math.inf}
        objections: dict[str, float] = {}
        if size <= self.first or size < min(_LEAST_ROWS, self.most):
            objections["A first draw is not trusted."] = max(1.1, _LEAST_ROWS / size)
        n = len(self.target)
        spread = errors.margins.spread[:n]
        if (shortfall := max_norm(spread / self.target) ** 2) > 1:
            worst = int(np.argmax(spread / self.target))
            reason = f"The error of {names[worst]} is {spread[worst] * task.scale.units[worst]:.3g}"
            if errors.is_face_uncertain:
                reason += ", as a constraint is within its own noise of holding x or letting it go"
            objections[f"{reason}."] = 1.1 * shortfall
        if (unvaried := _unvaried(task, x, fit.bread[:n], self.exact)).any():
            name = names[int(unvaried.argmax())]
            reason = f"f has not varied between rows in what decides {name}"
            objections[f"{reason}, so a rare event may be still to come."] = _CAUTIOUS_GROWTH
        support = np.where(fit.varies, fit.covariance.support, np.inf)[:n]
        if support.min() < _LEAST_SUPPORT:
            name = names[int(support.argmin())]
            reason = f"A few {fit.covariance.kind}s make the variance of {name}"
            objections[f"{reason}, as with a rare event or a heavy tail."] = _CAUTIOUS_GROWTH
        if errors.ignores_weak_multiplier:
            objections[f"{WEAK_MULTIPLIER}."] = _CAUTIOUS_GROWTH
        return objections


def allowing_for_skew(errors: Errors) -> Errors:
    """The rule favours samples that lack their largest rows, so intervals lean towards those."""
    if (fit := errors.fit) is None:
        return errors
    skew = np.where(fit.varies, -fit.covariance.skew, 0.0)  # x moves against bread·F
    return errors._replace(margins=errors.margins._replace(skew=skew))


def _unvaried(task: Task, x: Array, bread: Array, exact: tuple[int, ...]) -> Mask:
    """The unknowns that only constant equations decide; all, if every equation is constant."""
    evaluator, has_varied = task.evaluator, np.zeros(len(x), bool)
    # Beside x too, since noise that multiplies an equation vanishes at its root.
    beside = task.region.clip(x + 1e-6 * task.differences.units(x) * generic_direction(len(x)))
    for rows, point in product((evaluator.probe, evaluator.samples), (x, beside)):
        if not has_varied.all():
            value, squares = evaluator.moments(point, rows) / rows.mass
            has_varied |= squares - value**2 > 1e-11 * squares
    is_idle = np.delete(bread, exact, axis=1).any(axis=1) & ~bread[:, has_varied].any(axis=1)
    return np.asarray(is_idle | ~has_varied.any())
