"""For an affine F: measure it once, and solve the linear problem at no further pass.

That covers linear programmes, in primal or KKT form, and linear complementarity problems. Active
sets come first, as in Newton's method. Where the Jacobian is skew or they meet a singular face, an
interior-point path finds the face, in units that balance the whole problem.
"""

import numpy as np

from grsaa.core.arrays import Array, Mask, every, generic_direction, max_norm
from grsaa.core.matrices import Factors, Matrix, is_finite
from grsaa.core.sampling.affinity import is_straight_to
from grsaa.core.sampling.means import Mean, SampleMean
from grsaa.core.sampling.precision import inward_direction
from grsaa.core.sets.balancing import balancing
from grsaa.core.task import Task
from grsaa.core.thresholds import FEW_ROWS, NEVER_SPLIT
from grsaa.search.methods.method import Method, Points, Role
from grsaa.search.newton.linearisation import Linearisation

# With fewer unknowns, the general methods are cheap enough that a look is not worth its calls.
_FEWEST_UNKNOWNS = 4
# For an affine F a longer step is only more exact. This one suits units of up to about 1e25.
_LONG_STEP = 2.0**100
_SAME_SLOPES, _REFINEMENTS = 1e-10, 12
# The path is followed to this error, or until rounding holds it up for some steps near the end.
_PATH_ERROR, _NEAR_THE_END, _PATIENCE = 1e-14, 1e-8, 5


def points(task: Task, full: Mean, start: Array) -> Points:
    if not _is_affine(task, full, start):
        return
    mean = task.subsample(max(FEW_ROWS, 2 * len(start))) if full.size > NEVER_SPLIT else full
    jacobian, value = _slopes(task, mean, start), mean.value(start)
    if not (is_finite(jacobian) and max_norm(value) < np.inf):
        return
    if not _is_skew(jacobian):
        linear = Linearisation(task, jacobian, full.differences.units(start))
        step = linear.step(start, value)
        if linear.binding is not None and not linear.is_singular:
            if mean.size == full.size:  # or else Newton's method does better, with its subsamples
                yield _refined(task, full, jacobian, start + step, linear.binding)
            return
    value = full.value(start)
    if mean.size < full.size:  # often only the constant term is random
        move = task.region.clip(start + _LONG_STEP * _inwards(task, start)) - start
        miss = np.abs(full.values((start + move)[None])[0] - value - jacobian @ move)
        if not every(miss <= _SAME_SLOPES * (abs(jacobian) @ np.abs(move) + np.abs(value))):
            jacobian = _slopes(task, full, start)
    if found := _by_interior_path(task, jacobian, start, value):
        yield _refined(task, full, jacobian, *found)


def with_exact_slopes(task: Task, mean: Mean, start: Array) -> Points:
    """Differences have half the digits of a float, which nearly collinear unknowns may lack."""
    if not (_is_affine(task, mean, start) and is_finite(jacobian := _slopes(task, mean, start))):
        return
    # A rank cut keeps x small. Without it, refinement goes on to a condition number of 1/eps.
    for trusted in (False, True):
        factors, x, last = Factors(jacobian, trusted), start, np.inf
        for _ in range(_REFINEMENTS):
            move = -factors.solve(mean.value(x))
            if not 0 < (length := max_norm(move)) < last / 2:
                break
            x, last = x + move, length
        task.monitor.step(x, 0.0, mean.size)
        yield x


def _inwards(task: Task, x: Array) -> Array:
    return np.asarray(inward_direction(task.region, x) * (1 + np.abs(x)))


def _is_affine(task: Task, mean: Mean, x: Array) -> bool:
    few = SampleMean.over(task.evaluator, mean.differences, task.evaluator.probe)
    inwards, way = _inwards(task, x), (1 + np.abs(x)) * generic_direction(len(x))
    # Only an f that is straight near by is asked about points so far out.
    moves = (inwards, _LONG_STEP * inwards, -_LONG_STEP * way)
    return all(is_straight_to(few, x, task.region.clip(x + move)) for move in moves)


def _slopes(task: Task, mean: Mean, x: Array) -> Matrix:
    if mean.has_jacobian:
        return mean.linearise(x)[1]
    lengths = _LONG_STEP * task.region.inward(x) * (1 + np.abs(x))
    return mean.differences.slopes(mean.values, x, mean.value(x), np.arange(len(x)), lengths)[0]


def _is_skew(jacobian: Matrix) -> bool:
    """Or at least without a diagonal, which no change of units alters."""
    return not jacobian.diagonal().any()


def _by_interior_path(
    task: Task, jacobian: Matrix, x: Array, value: Array
) -> tuple[Array, Mask] | None:
    """Its end, and the inequalities that bind there."""
    from scipy import sparse

    from grsaa.core.sets.interior_point import InteriorPoint, saddle_matrix

    region, n = task.region, len(x)
    rows, limits = region.right_hand_sides(corner := region.corner)
    constant, slopes = value + jacobian @ (corner - x), sparse.csr_array(jacobian)
    system = saddle_matrix(slopes, rows, np.zeros(len(limits)))
    by_row, by_column = balancing(system, np.append(constant, limits))
    units = by_column[:n]
    # Under general rows F must change as a gradient does, or the solution would.
    scales = by_row[:n] if region.is_box else units * np.median(by_row[:n] / units)
    matrix = sparse.diags_array(scales) @ jacobian @ sparse.diags_array(units)

    def linearise(y: Array) -> tuple[Array, Matrix]:
        return scales * constant + matrix @ y, matrix

    scaled, best, idle = region.in_units(corner, units, by_row[n:]), None, 0
    for point in InteriorPoint(scaled, linearise, 0 * x, is_affine=True).steps():
        task.monitor.charge_algebra(region.face_cost)
        task.monitor.step(region.clip(corner + units * point.x), min(1.0, point.error), 0)
        best, idle = (point, 0) if best is None or point.error < best.error else (best, idle + 1)
        if best.error < (_PATH_ERROR if idle < _PATIENCE else _NEAR_THE_END):
            break
    if best is None or best.error > _NEAR_THE_END:
        return None
    return corner + units * best.x, best.binding | region.is_equality


def _refined(task: Task, full: Mean, jacobian: Matrix, x: Array, binding: Mask) -> Array:
    """On the face, against F itself. An inequality that a move crosses joins the face."""
    region, face, last = task.region, None, np.inf
    units = full.differences.units(x)
    for _ in range(_REFINEMENTS):
        face = face or region.on_face(jacobian, binding, units)
        x = region.clip(x)
        move = face.move(x, full.value(x))
        if not 0 < (length := max_norm(move / units)) < last / 2:
            break
        is_crossed = (region.outward(move) > region.slack(x)) & ~binding
        if is_crossed.any():
            binding, face, length = binding | is_crossed, None, np.inf
        elif length < 1e-14 and not (move != 0)[~face.free].any():
            break
        x, last = x + move, length
    task.monitor.step(x := region.clip(x), 0.0, full.size)
    return x


def _applies(task: Task) -> bool:
    region = task.region
    is_plain = not (region.multiplier_count or task.evaluator.traits.needs_all_rows)
    return is_plain and not region.is_unconstrained and len(task.start) >= _FEWEST_UNKNOWNS


AFFINE = Method("solving the linear problem", Role.FIRST, points, _applies)
EXACT_SLOPES = Method(
    "solving the linear equations",
    Role.SECOND_TRY,
    with_exact_slopes,
    lambda task: task.region.is_unconstrained and not task.evaluator.has_jacobian,
)
