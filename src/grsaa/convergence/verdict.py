"""The convergence test: the one place that says SOLVED.

It gets F on all rows, the set and x, and believes only values of f at and beside x. Its tests are
tried from the cheapest to the most expensive, on ever more rows:

1. F is linear over a range far larger than its residual (`crossing.py`).
   Or F is affine at every scale, and its residual only rounding (`affine.py`).
2. F has many small jumps, and its residual is nothing beside its noise (`small_jumps.py`).
3. Zero is in the convex hull of F's values just beside x (`convex_hull.py`), and x is not on the
   way to a root at infinity (`infinity.py`).
"""

from typing import NamedTuple

import numpy as np

from grsaa.convergence.affine import is_affine_root, is_cheaper_than_slopes
from grsaa.convergence.convex_hull import zero_in_hull
from grsaa.convergence.crossing import LinearModel, crosses_without_jacobian
from grsaa.convergence.infinity import Flat, examine_flat_directions, step_towards_infinity
from grsaa.convergence.jumps import JumpEvidence
from grsaa.convergence.piecewise_constant import if_piecewise_constant
from grsaa.convergence.point import Point
from grsaa.convergence.small_jumps import among_small_jumps
from grsaa.convergence.tolerances import FINEST, residual_limit, resolution, rounding
from grsaa.core.arrays import Array, every, max_norm, ratio, some
from grsaa.core.matrices import Matrix, largest_in_rows
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.means import SampleMean
from grsaa.core.sampling.precision import nudged, precision_at
from grsaa.core.sets.region import Region
from grsaa.core.status import Status
from grsaa.core.thresholds import DEFAULT_TOL

_MOST_FOR_DIFFERENCES = 100
# How nearly two halvings of a move must shrink F alike, for it to count as a power.
_PURE = 1e-3


class Verdict(NamedTuple):
    """What was found, besides the status.

    Attributes:
        jacobian: The last that was measured at x, perhaps on a subsample.
        jumps: Those of f, if they are what limits the residual.
        runaway: The direction of the root at infinity that x is on the way to.
        idle: Combinations of the equations that were zero wherever the test looked, as rows.
        is_singular: Whether F has no slope in some direction.
        is_loose: Whether points well away from x would leave a residual as small.
    """

    status: Status
    jacobian: Matrix = None
    jumps: JumpEvidence | None = None
    runaway: Array | None = None
    idle: Array | None = None
    is_singular: bool = False
    is_loose: bool = False


def verdict_on(full: SampleMean, region: Region, x: Array, tol: float | None) -> Verdict:
    """The verdict on x. Of `full`, only its values are used.

    x may pass in the precision of f's type, or in the one that f shows at x. What f showed at the
    start only decides which is tried first, so that the verdict is the same from any start.
    """
    evaluator, traits = full.evaluator, full.evaluator.traits
    verdicts: dict[bytes, Verdict] = {}
    was_precise = max_norm(traits.eps) == traits.type_eps
    for is_measured in (False, True) if was_precise else (True, False):
        eps = np.full(len(x), traits.type_eps)
        if is_measured:
            near, rows = nudged(region, x), evaluator.probe
            eps = precision_at(evaluator, region, near, rows, evaluator.values(near, rows)).eps
        if (key := eps.tobytes()) not in verdicts:
            differences = Differences(region.lower, region.upper, max_norm(eps), True)
            usual, traits.eps = traits.eps, eps
            try:
                verdicts[key] = _with_tol(full.renewed(differences), region, x, tol)
            finally:
                traits.eps = usual
        if verdicts[key].status is Status.SOLVED:
            return verdicts[key]
    return next(iter(verdicts.values()))


def _with_tol(full: SampleMean, region: Region, given: Array, tol: float | None) -> Verdict:
    """The tests, for a point that may lie just off a bound or zero, and then the caller's `tol`."""
    x = region.clip(given)
    value = full.value(x)
    residual = region.residual_norm(given, value)
    if given is not x:
        allowed = tol or np.where(x == 0, DEFAULT_TOL, 0.0)
        if some(np.abs(given - x) > np.maximum(resolution(x), allowed)):
            return Verdict(Status.NO_ROOT_FOUND)
    point = Point(full, region, x)
    verdict = _tested(point, max(DEFAULT_TOL, tol or 0.0))
    if given is not x and tol is None and verdict.status is Status.SOLVED:
        # f may not be called beyond a bound, so the way there is measured on the inside.
        mirrored = point.moved(x - given)
        return verdict if _is_beside(point, verdict, mirrored) else Verdict(Status.NO_ROOT_FOUND)
    if verdict.status is Status.NO_ROOT_FOUND and (rounded := _rounded(region, x, value)).any():
        point = Point(full, region, region.clip(x + rounded))
        other = _tested(point, DEFAULT_TOL)
        is_small = residual <= full.evaluator.traits.scale.tol.min() or other.jumps is not None
        if other.status is Status.SOLVED and is_small and _is_beside(point, other, x):
            verdict = other
    if tol is None or verdict.status in (Status.FADING_RESIDUAL, Status.UNDEFINED):
        return verdict
    if residual <= tol:
        return verdict._replace(status=Status.SOLVED)
    is_root = verdict.status is Status.SOLVED
    return verdict._replace(status=Status.PRECISION_LIMIT) if is_root else verdict


def _tested(point: Point, tol: float) -> Verdict:
    if not point.is_defined:
        return Verdict(Status.UNDEFINED)
    if not point.contact.is_feasible:
        return Verdict(Status.NO_ROOT_FOUND)
    residual = max_norm(point.projected_residual)
    model = None
    for mean in point.means():
        is_first = model is None
        is_nonzero = residual > DEFAULT_TOL or some(point.contact.binding)
        if is_first and is_nonzero and point.is_on_a_pole(mean):
            return Verdict(Status.UNDEFINED)
        if is_first and is_cheaper_than_slopes(point) and is_affine_root(point):
            return Verdict(Status.SOLVED)
        if is_first and (jumps := if_piecewise_constant(point, mean)):
            return Verdict(Status.SOLVED, jumps=jumps)
        if crosses_without_jacobian(point, mean):
            return Verdict(Status.SOLVED)
        model = LinearModel(point, mean)
        if model.cross_zero():
            return _regular(model)
        if model.needs_more_rows:
            continue
        if is_first and is_affine_root(point):
            return Verdict(Status.SOLVED, model.jacobian, is_loose=model.is_singular)
        may_jump = not (point.is_too_near_for_jumps and largest_in_rows(model.jacobian).all())
        if may_jump and (jumps := among_small_jumps(point, mean.size)):
            return Verdict(Status.SOLVED, jumps=jumps)
        if not mean.has_jacobian and model.fit_differences():
            model = LinearModel(point, mean)
            if model.cross_zero():
                return _regular(model)
        if model.may_be_noise and model.cross_zero(model.noise()):
            return _regular(model)
        if residual > tol and mean is not point.full and model.show_a_plain_miss():
            return Verdict(Status.NO_ROOT_FOUND, model.jacobian)
    assert model is not None
    # What follows leans on the slopes, so they can no longer be the caller's word alone.
    if point.full.has_jacobian and len(point.x) <= _MOST_FOR_DIFFERENCES:
        point.full.differences.retest()
        model = LinearModel(point, point.full, by_differences=True)
        if model.cross_zero():
            return _regular(model)
    elif point.full.has_jacobian and model.disagree_with_f():
        return Verdict(Status.NO_ROOT_FOUND)
    return _without_linearity(model, is_small=residual <= tol)


def _regular(model: LinearModel) -> Verdict:
    return Verdict(Status.SOLVED, model.jacobian, is_loose=model.is_loose)


def _without_linearity(model: LinearModel, is_small: bool) -> Verdict:
    # With next to no slope, even a long step would change F too little to matter.
    longest = resolution(np.abs(model.point.x) + model.mean.differences.scales / 100, 1e-6)
    step = model.firm_step()
    if not every(np.abs(step) <= np.minimum(model.tolerances.step, longest)):
        step = 0 * step  # one that is not finite stays so, and refutes x
    if root := zero_in_hull(model.point, step):
        flat = Flat() if root.is_interior else examine_flat_directions(model, root)
        if flat is not None:
            status = Status.SOLVED if flat.runaway is None else Status.FADING_RESIDUAL
            is_loose = root.jumps is None and model.is_singular
            return Verdict(status, model.jacobian, root.jumps, *flat, is_loose)
    runaway = step_towards_infinity(model) if is_small else None
    status = Status.NO_ROOT_FOUND if runaway is None else Status.FADING_RESIDUAL
    return Verdict(status, model.jacobian, runaway=runaway)


def _is_beside(root: Point, verdict: Verdict, x: Array) -> bool:
    """Whether x is as good as the root. In tiny units even a tiny move is long.

    A smooth F shows that, and a step function may not. If the rows all agree, F must be a pure
    power on the way, which shows that it has no feature on so small a scale.
    """
    is_tiny = every(np.abs(x - root.x) <= FINEST * np.maximum(np.abs(x), 1))
    if is_tiny or verdict.jumps is not None:
        return is_tiny
    spread, whole = root.standard_deviation, root.full.value(x) - root.value
    if some((spread > 0) & ~(np.abs(whole) <= residual_limit(spread))):
        return False
    is_known = (spread > 0) | (np.abs(whole) <= rounding(root.evaluator, root.magnitude) / _PURE)
    if every(is_known):
        return True
    half, quarter = root.full.values(root.x + np.outer([0.5, 0.25], x - root.x)) - root.value
    first, second = ratio(half, whole), ratio(quarter, half)
    return every(is_known | (np.abs(first - second) <= _PURE * np.abs(first)))


def _rounded(region: Region, x: Array, value: Array) -> Array:
    """The move that puts on zero or on its bound each unknown that is all but there.

    A root at zero has no size of its own to measure its error by.
    """
    target = np.where(value > 0, region.lower, region.upper)
    near = np.where(target == 0, DEFAULT_TOL, resolution(x))
    is_pressed = np.abs(target - x) <= np.minimum(near, np.abs(value))
    return np.where(is_pressed, target - x, np.where(np.abs(x) <= DEFAULT_TOL, -x, 0.0))
