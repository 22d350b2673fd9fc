"""With many unknowns and no Jacobian, a try at the root from values alone."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from grsaa.arrays import max_norm, ratio
from grsaa.local import verdict
from grsaa.local.matrix_free import Iterate, Preconditioner, accelerate, spectral_gain
from grsaa.local.task import Outcome, Task
from grsaa.sampling.assumptions import generic_direction
from grsaa.sampling.means import SampleMean
from grsaa.status import Status

STRATEGY = "Anderson's acceleration"

_FEWEST_UNKNOWNS = 8
# With this many rows for each entry of the Jacobian, a subsample's Jacobian pays better.
_ROWS_FOR_JACOBIAN = 250
_TRIAL_STEPS = 4
_TRIAL_GAIN = 0.4
_RATE_WINDOW = 6


def suits(task: Task) -> bool:
    evaluator, n = task.evaluator, len(task.start)
    is_dear = n >= _FEWEST_UNKNOWNS and evaluator.size < _ROWS_FOR_JACOBIAN * n**2
    return is_dear and not evaluator.has_jacobian and task.region.is_box


def solve_from_values(task: Task) -> Outcome:
    """A root, if a short trial on few rows promises one for less than a Jacobian or two costs."""
    evaluator, n, kept = task.evaluator, len(task.start), len(task.monitor.steps)
    size = max(128, 4 * n)
    trial = task.full
    if 2 * size < evaluator.size and not evaluator.traits.needs_all_rows:
        trial = SampleMean.subsample(evaluator, task.differences, size)
    for precondition in _preconditioners(task):
        if not math.isnan(gain := _promising_gain(task, trial, precondition)):
            outcome = _run(task, trial, precondition, gain)
            if not outcome.converged:
                del task.monitor.steps[kept:]
            return outcome
    return Outcome(task.start, Status.NO_ROOT_FOUND)


def _preconditioners(task: Task) -> Iterator[Preconditioner]:
    yield np.positive


def _promising_gain(task: Task, trial: SampleMean, precondition: Preconditioner) -> float:
    gain = spectral_gain(trial, task.region, task.start, precondition)
    if math.isnan(gain):
        return gain
    steps = islice(accelerate(trial, task.region, task.start, precondition, gain), _TRIAL_STEPS)
    sizes = []
    for iterate in steps:
        sizes.append(iterate.size)
        if len(sizes) > 1 and sizes[-1] > 0.9 * sizes[0]:
            return math.nan
    return gain if len(sizes) == _TRIAL_STEPS and sizes[-1] < _TRIAL_GAIN * sizes[0] else math.nan


def _run(task: Task, trial: SampleMean, precondition: Preconditioner, gain: float) -> Outcome:
    x, region, sizes = task.start, task.region, []
    budget = 20 + min(len(x), 200)
    for iterate in islice(accelerate(task.full, region, x, precondition, gain), budget):
        x = iterate.x
        sizes.append(iterate.size)
        if len(sizes) > 1:
            task.monitor.step(x, 0.0, task.full.size)
        residual = region.residual(x, iterate.value)
        if residual <= verdict.tolerance(task) and _is_root(task, trial, iterate):
            return Outcome(
                x, Status.SOLVED, STRATEGY, limits=np.full(len(x), verdict.tolerance(task))
            )
        if len(sizes) > _RATE_WINDOW:
            rate = (min(sizes) / min(sizes[:-_RATE_WINDOW])) ** (1 / _RATE_WINDOW)
            if not 0 < rate < 1 or math.log(1e-8 * sizes[0] / min(sizes), rate) > budget:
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
