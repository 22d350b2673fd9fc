"""Whether a point is a root. Every method asks here, and none decides for itself.

A small residual is never enough, since units alone can make it small. Newton's step must have died
out as well, or the residual be all rounding; and x must not lie on a fading tail.
"""

import numpy as np

from grsaa.arrays import Array, Mask, generic_direction, max_norm, ratio
from grsaa.local.candidate import Candidate
from grsaa.local.fading import runaway
from grsaa.local.linearisation import Linearisation
from grsaa.local.task import Outcome, Task
from grsaa.sampling.roughness import rounding_noise
from grsaa.status import Status

DEFAULT_TOL = 1e-8
# A step this short, against each unknown's scale, leaves x as it is.
SETTLED_STEP = 2e-7
# At a multiple root steps shrink slowly for ever, and this must do.
NEARLY_SETTLED_STEP = 1e-4

# A residual that no step removes may stay if moving x by this share would make as much.
_NEGLIGIBLE_SHARE = 1e-9
# Rounding needs no proof while it is at most this many units in the last place of f's terms.
_PLAUSIBLE_ULPS = 1e4
# A residual within the tolerance needs none once it is this share of those terms.
_FALLEN = 1e-6
_FURTHER_STEPS = 4
# This many times further out than the start, rounding alone can make a root.
_FAR_OUT = 1e6
# Noise is looked for only where the step or the residual is already this small a share.
_NOISE_SUSPECTED = 1e-3
_NOISE_DEVIATIONS = 4
# A step function's residual counts as gone at this share of its sampling noise, times √n.
_SAMPLING_SHARE = 0.02


def tolerance(task: Task) -> float:
    return DEFAULT_TOL if task.tol is None else task.tol


def is_small(point: Candidate, rounding: Array | None = None) -> bool:
    """Whether the residual is within a given tol, or else within the default or rounding."""
    if point.task.tol is not None:
        return point.residual <= point.task.tol
    if not point.residual <= DEFAULT_TOL + 1e-2 * max_norm(point.terms) < np.inf:
        return False
    limits = np.maximum(DEFAULT_TOL, point.rounding if rounding is None else rounding)
    return bool((point.unmet <= limits).all() and point.residual <= limits.max())


def aim(point: Candidate) -> Array:
    """The residual at which each equation is likely to pass."""
    settled = np.minimum(SETTLED_STEP * point.projected(point.slopes), _fallen(point)) / 10
    return np.maximum(np.minimum(tolerance(point.task), settled), point.rounding)


def distance(point: Candidate) -> float:
    """By what factor the residual must still fall, about."""
    return max_norm(ratio(point.unmet, aim(point)))


def is_rounding(point: Candidate) -> bool:
    """Whether no step could be told from the errors in F."""
    return point.residual < np.inf and bool((point.unmet <= point.rounding).all())


def has_fallen(point: Candidate) -> bool:
    """Whether each equation is tiny beside its own terms at this point."""
    return bool((point.unmet <= np.maximum(_fallen(point), point.rounding)).all())


class Progress:
    """Judges the points of one iteration.

    After a long way any step looks short, also towards a root in tiny units. Further steps then
    make the residual tiny beside f's terms, unless those vanish at the root as well.
    """

    def __init__(self) -> None:
        self._further = 0

    def judge(self, point: Candidate, settled: float = SETTLED_STEP) -> Outcome | None:
        """The verdict on a point with a current Jacobian, or None if it should go on."""
        if self._further < _FURTHER_STEPS and not has_fallen(point):
            self._further += point.relative_step <= settled
            return None
        return _while_moving(point, settled)


def at_rest(point: Candidate) -> Outcome:
    """The verdict on a point that no step improves."""
    task = point.task
    if point.residual == np.inf:
        return _outcome(point, Status.UNDEFINED)
    rounding = point.rounding
    if task.tol is not None and is_small(point):
        return _unless_illusory(point, rounding, Status.SOLVED)
    negligible = np.minimum(DEFAULT_TOL, _NEGLIGIBLE_SHARE * point.projected(point.slopes))
    if is_small(point) and _has_settled(point, SETTLED_STEP):
        return _unless_illusory(point, rounding, Status.SOLVED)
    if (point.unmet > np.maximum(rounding, negligible)).any():
        rounding = np.maximum(rounding, _measured_noise(point))
    if (point.unmet > np.maximum(rounding, negligible)).any():
        return _outcome(point, Status.NO_ROOT_FOUND)
    status = Status.SOLVED if task.tol is None else Status.PRECISION_LIMIT
    return _unless_illusory(point, rounding, status)


def as_it_stands(task: Task, x: Array) -> Outcome | None:
    """The verdict on the end of a method that takes no Newton steps; None if it is no root."""
    if not task.region.residual(x, task.full.value(x)) <= tolerance(task):
        return None
    value, jacobian = task.full.linearise(x)
    linear = Linearisation(task, jacobian, task.differences.units(x))
    travel = np.abs(x - task.start)
    point = Candidate(task, task.full, x, value, task.full.magnitude(x), linear, travel)
    outcome = at_rest(point) if task.tol else _while_moving(point, NEARLY_SETTLED_STEP)
    return None if outcome and outcome.status is Status.NO_ROOT_FOUND else outcome


def without_jacobian(task: Task, unmet: Array, slopes: Array, relative_step: float) -> bool:
    """For a matrix-free method, whose step may miss a direction: each equation must agree."""
    is_within = max_norm(unmet) <= tolerance(task)
    return is_within and max(relative_step, max_norm(ratio(unmet, slopes))) <= SETTLED_STEP


def within_jumps(value: Array, stepped: Mask, single_row: Array, whitening: Array) -> Array | None:
    """The limits that a step function meets, given that it crosses zero nearby; or None.

    At a solution up to n rows sit on their jumps, each moving the mean by `single_row`. What is
    left must also be nothing beside the sampling noise, in units of which `whitening` puts it.
    """
    n = len(value)
    limits = (n - 0.25) * single_row
    is_quiet = max_norm(whitening @ value) <= _SAMPLING_SHARE * np.sqrt(n)
    return limits if is_quiet and (np.abs(value) <= limits)[stepped].all() else None


def surrounds_zero(mixed: Array, spread: Array) -> bool:
    """Whether `mixed`, a weighted mean of F at points around x, is zero beside their spread."""
    return bool((np.abs(mixed) <= 1e-7 * spread).all())


def smooth_limits(task: Task, terms: Array) -> Array:
    """What a smooth equation beside stepped ones may leave, given the size of its terms."""
    rounding = 100 * task.evaluator.traits.eps * terms
    return np.maximum(np.minimum(tolerance(task), SETTLED_STEP * terms), rounding)


def of_step_function(task: Task, x: Array, limits: Array) -> Outcome:
    """The verdict on the root of a step function, which only a given tol can still refuse."""
    if task.tol is not None:
        is_within = task.region.residual(x, task.full.value(x)) <= task.tol
        return Outcome(x, Status.SOLVED if is_within else Status.PRECISION_LIMIT)
    limits = limits if task.region.is_box else np.full(len(x), 2 * np.linalg.norm(limits))
    return Outcome(x, Status.SOLVED, limits=np.maximum(limits, DEFAULT_TOL))


def _fallen(point: Candidate) -> Array:
    # A difference step far longer than its unknown inflates the terms that the slopes imply.
    is_tiny = (point.x != 0) & (np.abs(point.x) < SETTLED_STEP * point.scale)
    return _FALLEN * point.projected(point.magnitude if is_tiny.any() else point.terms)


def _while_moving(point: Candidate, settled: float) -> Outcome | None:
    if not is_small(point) or not (is_rounding(point) or _has_settled(point, settled)):
        return None
    return _unless_illusory(point, point.rounding, Status.SOLVED)


def _has_settled(point: Candidate, settled: float) -> bool:
    if not point.relative_step <= settled:
        return False
    if point.task.tol is not None:
        return True
    # With a singular Jacobian the step is short also when it cannot remove the residual.
    step = point.step
    left = point.unmet_at(point.x + step, point.value + point.linear.jacobian @ step)
    allowed = 4 * point.rounding + _NEGLIGIBLE_SHARE * point.projected(point.slopes)
    return bool((left <= allowed).all())


def _unless_illusory(point: Candidate, rounding: Array, status: Status) -> Outcome:
    if not _is_credible(point, rounding):
        return _outcome(point, Status.NO_ROOT_FOUND)
    if (way := runaway(point, rounding)) is not None:
        return _outcome(point, Status.FADING_RESIDUAL)._replace(runaway=way)
    tol = point.task.tol
    limits = np.maximum(DEFAULT_TOL, rounding) if tol is None else np.full(len(rounding), tol)
    return _outcome(point, status)._replace(limits=limits)


def _is_credible(point: Candidate, rounding: Array) -> bool:
    """Rounding excuses a residual that is tiny beside f's terms, or if F is linear well past it.

    Otherwise sin(x) + 2 would have a root at 1e17, and a jump one wherever a step straddles it.
    """
    task, unmet = point.task, point.unmet
    is_far_out = point.distance_from_start > _FAR_OUT
    terms = point.magnitude if is_far_out else np.maximum(point.magnitude, task.first_magnitude)
    is_tiny = task.tol or (unmet <= _FALLEN * point.projected(terms)).all()
    if not is_far_out and is_tiny and point.residual <= tolerance(task):
        return True
    if (unmet <= _PLAUSIBLE_ULPS * point.projected(task.evaluator.traits.eps * terms)).all():
        return True
    if is_far_out and not point.linear.face_at(point.x, point.value).is_regular:
        return False
    blur = np.maximum(unmet, rounding)
    move = point.linear.step(point.x, point.value + 100 * blur * generic_direction(len(blur)))
    moved = task.region.clip(point.x + move)
    promised = point.linear.jacobian @ (moved - point.x)
    miss = np.abs(point.mean.value(moved) - point.value - promised)
    is_confirmed = (miss <= 0.3 * np.abs(promised) + 5 * blur) | (unmet == 0)
    return bool(is_confirmed.all() and (np.abs(promised) >= 10 * unmet).any())


def _measured_noise(point: Candidate) -> Array:
    """For rounding that the sizes do not reveal: inner cancellation, or an inner solver."""
    task, step = point.task, point.relative_step
    terms = np.maximum(point.magnitude, task.first_magnitude)
    if step > _NOISE_SUSPECTED and max_norm(ratio(point.unmet, terms)) > _NOISE_SUSPECTED**2:
        return np.zeros(len(terms))
    share = 3 * step if 1e-14 < step <= _NOISE_SUSPECTED else 1e-7
    move = share * point.scale * generic_direction(len(terms))
    region = task.region
    move[np.minimum(point.x - region.lower, region.upper - point.x) < 10 * np.abs(move)] = 0
    return point.projected(_NOISE_DEVIATIONS * rounding_noise(task.evaluator, point.x, move))


def _outcome(point: Candidate, status: Status) -> Outcome:
    return Outcome(point.x, status, jacobian=point.linear.jacobian)
