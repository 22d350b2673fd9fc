"""The sampling error of a solution with its intervals, or the reason why there is none."""

from typing import NamedTuple

import numpy as np

from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import EPS, Array, Indices, Mask, norm, ratio
from grsaa.core.sets.region import Region
from grsaa.core.task import Task
from grsaa.core.thresholds import MAX_DENSE_UNKNOWNS
from grsaa.inference.active_set import may_let_go, multiplier_map, shows_no_hold, widest_errors
from grsaa.inference.margins import Margins
from grsaa.inference.reasons import UNTESTED_WALLS, WEAK_WALL, Untrusted
from grsaa.inference.sandwich import Fit, Sandwich
from grsaa.inference.small_samples import caveats, correction, too_few


class Errors(NamedTuple):
    """`note` says why the covariance is NaN, or why it may be far off.

    `fit` is what the margins came from. With `is_near_a_wall`, the face that holds x is in doubt,
    and with `has_weak_wall` the errors could not allow for that.
    """

    covariance: Array
    margins: Margins
    note: str = ""
    fit: Fit | None = None
    is_near_a_wall: bool = False
    has_weak_wall: bool = False

    def of(self, chosen: Indices) -> "Errors":
        return Errors(self.covariance[np.ix_(chosen, chosen)], self.margins.of(chosen), self.note)


def sampling_errors(
    task: Task, root: Outcome, chosen: Indices | None = None, exact: bool = True
) -> Errors:
    """Those of the chosen unknowns, or of all."""
    n = len(root.x)
    has_walls = not task.region.is_equality.all()
    weighs_walls = has_walls and n <= MAX_DENSE_UNKNOWNS
    try:
        with np.errstate(all="ignore"):
            sandwich = Sandwich(task, root, None if weighs_walls else chosen, exact)
            fit = sandwich.on(sandwich.binding)
            if weighs_walls:
                errors = _near_walls(task, root.x, sandwich, fit)
            else:
                is_held = (sandwich.binding & ~task.region.is_equality).any()
                notes = [UNTESTED_WALLS] if is_held else []
                errors = _errors(task, root.x, fit, fit.scatter.stderr, notes)
    except Untrusted as doubt:
        unknown = np.full(n if chosen is None else len(chosen), np.nan)
        return Errors(np.outer(unknown, unknown), Margins.normal(unknown), str(doubt))
    return errors if chosen is None or np.array_equal(fit.rows, chosen) else errors.of(chosen)


def _near_walls(task: Task, x: Array, sandwich: Sandwich, fit: Fit) -> Errors:
    """The covariance leaves out the walls that show no hold, and the margins all that are weak."""
    walls = sandwich.binding
    idle, weak = _doubtful_walls(task, x, sandwich, fit)
    try:
        relaxed = sandwich.on(walls & ~weak) if weak.any() else fit
        if idle.any():
            fit = relaxed if np.array_equal(idle, weak) else sandwich.on(walls & ~idle)
    except Untrusted:
        return _errors(task, x, fit, fit.scatter.stderr, [WEAK_WALL])._replace(has_weak_wall=True)
    spread = widest_errors(task.region, x, walls & ~weak, weak, relaxed)
    spread = np.maximum(spread, fit.scatter.stderr)
    is_near = bool(weak.any() or (spread > fit.scatter.stderr).any())
    if task.region.multiplier_count:
        fit = _less_certain(task.region, x, sandwich, fit, idle, spread)
        spread = np.maximum(spread, fit.scatter.stderr)
    errors = _errors(task, x, relaxed, spread, [])
    return errors._replace(covariance=fit.scatter.covariance, is_near_a_wall=is_near)


def _less_certain(
    region: Region, x: Array, sandwich: Sandwich, fit: Fit, idle: Mask, spread: Array
) -> Fit:
    """`fit`, or that without the curved constraints in doubt if its errors are larger.

    Leaving a multiplier's bound makes its constraint hold. That steadies x, unless the constraint
    is a mean with more noise than f.
    """
    walls, bounded = sandwich.binding, np.minimum(region.source, len(x) - 1)
    is_floor = (region.source < len(x)) & region.is_multiplier[bounded]
    is_faint = ~walls & shows_no_hold(x, fit.scatter)[bounded]
    if not (in_doubt := is_floor & (idle | is_faint)).any():
        return fit
    try:
        other = sandwich.on(walls & ~idle | in_doubt)
    except Untrusted:
        return fit
    own = ~region.is_multiplier
    return max(fit, other, key=lambda one: norm(ratio(one.scatter.stderr, spread)[own]))


def _doubtful_walls(task: Task, x: Array, sandwich: Sandwich, fit: Fit) -> tuple[Mask, Mask]:
    tested = sandwich.binding & ~task.region.is_equality
    idle, weak = np.zeros((2, len(tested)), bool)
    if tested.any():
        to_multipliers = multiplier_map(task.region, sandwich.binding)
        noise = sandwich.through(to_multipliers @ sandwich.force_on_walls(fit))
        multipliers = to_multipliers @ task.full.known_value(x)
        idle[tested] = shows_no_hold(multipliers, noise)
        weak[tested] = may_let_go(multipliers, noise, fit.unknowns)
    return idle, weak


def _errors(task: Task, x: Array, fit: Fit, spread: Array, notes: list[str]) -> Errors:
    scatter, rows, region = fit.scatter, fit.rows, task.region
    if scatter.units <= fit.unknowns:
        # As many unknowns as units can fit them all, and leave no scatter but the solve's own.
        unmet = region.natural_residual(x, task.full.known_value(x))
        unsolved = 100 * np.abs(fit.gain @ unmet) + 1e3 * EPS * np.abs(x[rows])
        if (fit.gain.any(axis=1) & (~fit.varies | (scatter.stderr <= unsolved))).any():
            raise Untrusted(f"{too_few(scatter, fit.unknowns)}, which fit them exactly")
    told = fit.varies & ~region.is_multiplier[rows]
    notes = notes + caveats(scatter, fit.unknowns, told, [task.names[i] for i in rows])
    factor, freedom = correction(scatter, fit.unknowns)
    margins = Margins(
        factor * spread, np.zeros(len(rows)), region.lower[rows], region.upper[rows], freedom
    )
    return Errors(scatter.covariance, margins, ". ".join(notes), fit)
