"""From an outcome to the `Result`."""

import math
from dataclasses import replace

import numpy as np

from grsaa.api.diagnosis import cautions, criteria, explanation, remarks
from grsaa.api.dispatch import Answer
from grsaa.api.result import Measured, Result
from grsaa.convergence.outcome import Outcome
from grsaa.core.arrays import Indices, frozen, max_norm
from grsaa.core.monitor import Halt, Monitor, warn
from grsaa.core.path import Path
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.pools import Pool
from grsaa.core.sets.region import Multipliers
from grsaa.core.task import Task
from grsaa.inference.errors import Errors, sampling_errors


def conclude(answer: Answer, names: tuple[str, ...] | None, is_alone: bool = True) -> Result:
    """Measure the residual on all samples, and put the outcome into words.

    `is_alone` is False for one of several roots.
    """
    task, outcome, errors = answer
    monitor, region, x = task.monitor, task.region, outcome.x
    units, factors, rows = task.scale
    monitor.release()
    monitor.begin("the residual", task.evaluator.size).ended = "measured"
    try:
        value = task.full.known_value(region.clip(x))
        natural_residual = region.natural_residual(x, value, 1 / (units * factors)) / factors
        residual = max_norm(natural_residual)
    except Halt:
        natural_residual = value = np.full(len(x), np.nan)
        residual = math.nan
    attempts = [
        entry
        for entry in monitor.attempts
        if entry.evaluations or entry.ended in ("verified", "refused")
    ]
    kinds = criteria(task, outcome, natural_residual)
    faults = (note.text for note in task.evaluator.traits.notes)
    notes = (*faults, *cautions(task, outcome, value, is_alone))
    for note in notes:
        warn(note)
    lower, upper, linear = region.multipliers(x, value)
    parts = lower / factors, upper / factors, linear * rows / task.scale.cost
    path = Path.through(monitor.path, monitor.costs)
    return Result(
        frozen(units * x),
        outcome.status,
        residual,
        monitor.iterations,
        monitor.evaluations,
        task.evaluator.size,
        outcome.strategy,
        Multipliers(*map(frozen, parts)),
        replace(path, x=frozen(units * path.x)),
        names=names,
        criteria=kinds,
        notes=(*notes, *remarks(outcome)),
        attempts=tuple(entry.closed(task.evaluator.size) for entry in attempts),
        _is_cut_short=outcome.is_cut_short,
        _explanation=explanation(task, outcome, natural_residual, kinds),
        _measure=_Later(task, outcome._replace(x=region.clip(x)), errors).measure,
    )


class _Later:
    """Standard errors come on request, outside the solve's limits and counts."""

    def __init__(self, task: Task, root: Outcome, known: Errors | None) -> None:
        self._task, self._root, self._known = task, root, known

    def measure(self, chosen: Indices, exact: bool) -> Measured:
        old, units = self._task.evaluator, self._task.scale.units[chosen]
        told = len(old.traits.notes)
        errors = self._known.of(chosen) if self._known else self._errors(chosen, exact)
        covariance = units[:, None] * errors.covariance * units
        notes = [note.text for note in old.traits.notes[told:]]
        return covariance, errors.margins.times(units), errors.note, notes

    def _errors(self, chosen: Indices, exact: bool) -> Errors:
        old = self._task.evaluator
        with Pool(old.pool.execution, old.caller) as pool:
            evaluator = Evaluator(old.caller, old.samples, Monitor(), pool, old.traits)
            task = replace(self._task, evaluator=evaluator)
            task.full.remember_from(self._task.full)
            return sampling_errors(task, self._root, chosen, exact)
