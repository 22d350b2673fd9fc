"""With many unknowns and no Jacobian, a try at the root from values alone."""

import math
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from grsaa.arrays import Array, generic_direction, max_norm, ratio
from grsaa.local import verdict
from grsaa.local.matrix_free import Anderson, Iterate
from grsaa.local.task import Outcome, Task
from grsaa.matrices import is_finite
from grsaa.sampling.caller import Caller
from grsaa.sampling.means import SampleMean
from grsaa.sampling.rows import Rows
from grsaa.status import Status

STRATEGY = "Anderson's acceleration"

_FEWEST_UNKNOWNS = 8
# With this many rows for each entry of the Jacobian, a subsample's Jacobian pays better.
_ROWS_FOR_JACOBIAN = 250
# For the preconditioner: rows for each unknown, and values in all.
_SCATTER_ROWS, _SCATTER_VALUES = 100, 4_000_000
_REWEIGHTINGS = 3
# The trial must bring the residual down to this share within so many steps.
_TRIAL_GAIN, _TRIAL_STEPS = 0.3, 6
_RATE_WINDOW = 4


def suits(task: Task) -> bool:
    evaluator, n = task.evaluator, len(task.start)
    is_dear = n >= _FEWEST_UNKNOWNS and evaluator.size < _ROWS_FOR_JACOBIAN * n**2
    return is_dear and not evaluator.has_jacobian and task.region.is_box


def solve_from_values(task: Task) -> Outcome:
    """A root, if a short trial on few rows promises one for less than a Jacobian or two costs."""
    evaluator, n, kept = task.evaluator, len(task.start), len(task.monitor.steps)
    samples, size, trial = evaluator.samples, max(128, 4 * n), task.full
    if 2 * size < evaluator.size and not evaluator.traits.needs_all_rows:
        trial = SampleMean.subsample(evaluator, task.differences, size)
    methods = [Anderson(task.region, task.start)]
    may_split = not evaluator.traits.needs_all_rows
    if may_split and (basis := _whitening(task, samples.pick(size))) is not None:
        methods.insert(0, Anderson(task.region, task.start, basis))
    for method in (method for method in methods if _is_promising(method, trial)):
        if method.basis is not None:
            better = _whitening(task, samples.pick(min(_SCATTER_ROWS * n, _SCATTER_VALUES // n)))
            method = replace(method, basis=method.basis if better is None else better)
        if not (outcome := _run(task, method, trial)).converged:
            del task.monitor.steps[kept:]
        return outcome
    return Outcome(task.start, Status.NO_ROOT_FOUND)


def _whitening(task: Task, rows: Rows) -> Array | None:
    """A basis in which the directions of f's rows scatter evenly, by Tyler's reweighting.

    A regression's score points along its regressors, so this undoes their units and correlations.
    """
    if not task.region.is_free or rows.width < len(task.start):
        return None
    values = np.concatenate(list(task.evaluator.sweep(partial(_values, task.start), rows)))
    spread = np.abs(values).mean(axis=0)
    if not (is_finite(values) and spread.all()):
        return None
    whitening, values = np.diag(1 / spread), values / spread
    for _ in range(_REWEIGHTINGS):
        values /= np.sqrt(np.einsum("ij,ij->i", values, values) + 1e-300)[:, None]
        sizes, axes = np.linalg.eigh(values.T @ values)
        if sizes[0] < 1e-12 * sizes[-1]:
            return None
        step = axes / np.sqrt(sizes / sizes.mean())
        whitening, values = whitening @ step, values @ step
    return whitening


def _values(x: Array, caller: Caller, rows: Rows) -> Array:
    return caller.values(x, rows)


def _is_promising(method: Anderson, trial: SampleMean) -> bool:
    if math.isnan(gain := method.gain(trial)):
        return False
    sizes = []
    for iterate in islice(method.iterates(trial, gain), _TRIAL_STEPS):
        sizes.append(iterate.size)
        if len(sizes) > 2 and min(sizes) > 0.8 * sizes[0]:
            break
        if len(sizes) > 3 and sizes[-1] < _TRIAL_GAIN * sizes[0]:
            return True
    return False


def _run(task: Task, method: Anderson, trial: SampleMean) -> Outcome:
    x, region, sizes = task.start, task.region, []
    budget, tol = 20 + min(len(x), 200), verdict.tolerance(task)
    for iterate in islice(method.iterates(task.full, method.gain(trial)), budget):
        x = iterate.x
        sizes.append(iterate.size)
        if len(sizes) > 1:
            task.monitor.step(x, 0.0, task.full.size)
        if region.residual(x, iterate.value) <= tol and _is_root(task, trial, iterate):
            return Outcome(x, Status.SOLVED, STRATEGY)
        if len(sizes) > _RATE_WINDOW:
            rate = (min(sizes) / min(sizes[:-_RATE_WINDOW])) ** (1 / _RATE_WINDOW)
            if not 0 < rate < 1 or math.log(tol * sizes[0] / min(sizes), rate) > 2 * budget:
                break
    return Outcome(x, Status.NO_ROOT_FOUND)


def _is_root(task: Task, trial: SampleMean, iterate: Iterate) -> bool:
    region, x = task.region, iterate.x
    scale = np.abs(x) + np.abs(x - task.start) + np.abs(x).mean()
    moves = 1e-3 * scale * np.array([generic_direction(len(x), turn) for turn in range(2)])
    changes = trial.values(
        region.clip(x + np.vstack([moves, np.abs(moves[:1]) * region.inward(x)]))
    ) - trial.value(x)
    slopes = 1e3 * np.abs(changes).max(axis=0)
    unmet = np.abs(region.unmet(x, iterate.value))
    return verdict.without_jacobian(task, unmet, slopes, max_norm(ratio(iterate.step, scale)))
