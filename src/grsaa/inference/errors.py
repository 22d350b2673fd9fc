"""The sampling error of a solution with its intervals, or the reason why there is none."""

from typing import NamedTuple

import numpy as np

from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import EPS, Array, Indices, Mask, norm, ratio
from grsaa.core.sets.region import Region
from grsaa.core.task import Task
from grsaa.core.thresholds import MAX_DENSE_UNKNOWNS
from grsaa.inference.active_set import is_insignificant, is_weak, multiplier_map, widest_errors
from grsaa.inference.margins import Margins
from grsaa.inference.reasons import UNTESTED_MULTIPLIERS, WEAK_MULTIPLIER, Untrusted
from grsaa.inference.sandwich import Fit, Sandwich
from grsaa.inference.small_samples import caveats, correction, too_few


class Errors(NamedTuple):
    """`note` says why the covariance is NaN, or why it may be far off.

    `fit` is what the margins came from. With `is_face_uncertain`, another sample might put x on
    another face, and with `ignores_weak_multiplier` the errors could not allow for that.
    """

    covariance: Array
    margins: Margins
    note: str = ""
    fit: Fit | None = None
    is_face_uncertain: bool = False
    ignores_weak_multiplier: bool = False

    def of(self, chosen: Indices) -> "Errors":
        return Errors(self.covariance[np.ix_(chosen, chosen)], self.margins.of(chosen), self.note)


def sampling_errors(
    task: Task, root: Outcome, chosen: Indices | None = None, exact: bool = True
) -> Errors:
    """Those of the chosen unknowns, or of all."""
    n = len(root.x)
    has_inequalities = not task.region.is_equality.all()
    tests_inequalities = has_inequalities and n <= MAX_DENSE_UNKNOWNS
    try:
        with np.errstate(all="ignore"):
            sandwich = Sandwich(task, root, None if tests_inequalities else chosen, exact)
            fit = sandwich.on(sandwich.binding)
            if tests_inequalities:
                errors = _near_inequalities(task, root.x, sandwich, fit)
            else:
                is_held = (sandwich.binding & ~task.region.is_equality).any()
                notes = [UNTESTED_MULTIPLIERS] if is_held else []
                errors = _errors(task, root.x, fit, fit.covariance.stderr, notes)
    except Untrusted as reason:
        unknown = np.full(n if chosen is None else len(chosen), np.nan)
        return Errors(np.outer(unknown, unknown), Margins.normal(unknown), str(reason))
    return errors if chosen is None or np.array_equal(fit.rows, chosen) else errors.of(chosen)


def _near_inequalities(task: Task, x: Array, sandwich: Sandwich, fit: Fit) -> Errors:
    """The covariance drops those with an insignificant multiplier; the margins, all weak ones."""
    binding = sandwich.binding
    insignificant, weak = _weak_multipliers(task, x, sandwich, fit)
    try:
        relaxed = sandwich.on(binding & ~weak) if weak.any() else fit
        if np.array_equal(insignificant, weak):
            fit = relaxed
        elif insignificant.any():
            fit = sandwich.on(binding & ~insignificant)
    except Untrusted:
        errors = _errors(task, x, fit, fit.covariance.stderr, [WEAK_MULTIPLIER])
        return errors._replace(ignores_weak_multiplier=True)
    spread = widest_errors(task.region, x, binding & ~weak, weak, relaxed)
    spread = np.maximum(spread, fit.covariance.stderr)
    is_near = bool(weak.any() or (spread > fit.covariance.stderr).any())
    if task.region.multiplier_count:
        fit = _less_certain(task.region, x, sandwich, fit, insignificant, spread)
        spread = np.maximum(spread, fit.covariance.stderr)
    errors = _errors(task, x, relaxed, spread, [])
    return errors._replace(covariance=fit.covariance.matrix, is_face_uncertain=is_near)


def _less_certain(
    region: Region, x: Array, sandwich: Sandwich, fit: Fit, insignificant: Mask, spread: Array
) -> Fit:
    """`fit`, or that without the nonlinear constraints that may not bind, if its errors are larger.

    Leaving a multiplier's bound makes its constraint bind. That steadies x, unless the constraint
    is a mean with more noise than f.
    """
    binding, bounded = sandwich.binding, np.minimum(region.source, len(x) - 1)
    is_floor = (region.source < len(x)) & region.is_multiplier[bounded]
    is_faint = ~binding & is_insignificant(x, fit.covariance)[bounded]
    is_uncertain = is_floor & (insignificant | is_faint)
    if not is_uncertain.any():
        return fit
    try:
        other = sandwich.on((binding & ~insignificant) | is_uncertain)
    except Untrusted:
        return fit
    own = ~region.is_multiplier
    return max(fit, other, key=lambda one: norm(ratio(one.covariance.stderr, spread)[own]))


def _weak_multipliers(task: Task, x: Array, sandwich: Sandwich, fit: Fit) -> tuple[Mask, Mask]:
    """Which inequalities' multipliers are insignificant, and which are at least weak."""
    tested = sandwich.binding & ~task.region.is_equality
    insignificant, weak = np.zeros((2, len(tested)), bool)
    if tested.any():
        to_multipliers = multiplier_map(task.region, sandwich.binding)
        noise = sandwich.covariance_of(to_multipliers @ sandwich.residual_response(fit))
        multipliers = to_multipliers @ task.full.known_value(x)
        insignificant[tested] = is_insignificant(multipliers, noise)
        weak[tested] = is_weak(multipliers, noise, fit.unknowns)
    return insignificant, weak


def _errors(task: Task, x: Array, fit: Fit, spread: Array, notes: list[str]) -> Errors:
    covariance, rows, region = fit.covariance, fit.rows, task.region
    if covariance.units <= fit.unknowns:
        # As many unknowns as units can fit them all, and leave no variance but the solve's own.
        residual = region.natural_residual(x, task.full.known_value(x))
        unsolved = 100 * np.abs(fit.bread @ residual) + 1e3 * EPS * np.abs(x[rows])
        if (fit.bread.any(axis=1) & (~fit.varies | (covariance.stderr <= unsolved))).any():
            raise Untrusted(f"{too_few(covariance, fit.unknowns)}, which fit them exactly")
    told = fit.varies & ~region.is_multiplier[rows]
    notes = notes + caveats(covariance, fit.unknowns, told, [task.names[i] for i in rows])
    factor, freedom = correction(covariance, fit.unknowns)
    margins = Margins(
        factor * spread, np.zeros(len(rows)), region.lower[rows], region.upper[rows], freedom
    )
    return Errors(covariance.matrix, margins, ". ".join(notes), fit)
