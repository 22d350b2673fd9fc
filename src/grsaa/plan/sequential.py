"""The open-ended form: draw samples until the standard error is small enough."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from grsaa.arrays import Array, max_norm
from grsaa.inference.errors import Errors, sampling_errors
from grsaa.plan.driver import Driver
from grsaa.sampling.dataset import as_dataset
from grsaa.sampling.evaluator import Evaluator
from grsaa.sampling.rows import Rows, concatenated
from grsaa.status import LIMITS, Status
from grsaa.task import Outcome, Task

Sampler = Callable[[int], Any]

FIRST_DRAW = 1024

_MOST_GROWTH = 16


def draw(sampler: Sampler, size: int, before: Rows | None = None) -> Rows:
    """The rows so far and `size` new ones, copied, since a sampler may reuse its buffer."""
    new = as_dataset(sampler(size), "the sampler's draw")
    if not isinstance(new, Rows):
        raise TypeError("the sampler must return samples in memory, not a Dask collection")
    shape, was = (
        getattr(rows.source, "values", np.empty(len(rows))).shape for rows in (new, before or new)
    )
    if shape != (size, *was[1:]):
        raise ValueError(f"the sampler returned shape {shape}, but expected {(size, *was[1:])}")
    if len({(rows.is_weighted, rows.is_clustered, rows.lags) for rows in (new, before or new)}) > 1:
        raise ValueError(
            "the sampler must give weights and clusters in every draw or in none, and the same lags"
        )
    if new.is_clustered:  # two draws never share a cluster, whatever their labels
        numbered = new.numbering_clusters()[0]
        new = replace(numbered, clusters=numbered.clusters + len(before or ()))
    return replace(
        concatenated([new] if before is None else [before, new]), origin=0, lags=new.lags
    )


class Sequential:
    """Solves, measures the standard error, and draws as many more as 1/√N says are needed."""

    def __init__(self, task: Task, sampler: Sampler, target: Array, max_samples: int) -> None:
        self.task = task
        self.errors: Errors | None = None
        self._sampler, self._target, self._max_samples = sampler, target, max_samples

    def run(self) -> Outcome:
        outcome = Driver(self.task).run()
        strategy, failures = outcome.strategy, 0
        while True:
            if self.task.evaluator.traits.needs_all_rows:
                raise ValueError(
                    "target_stderr needs standard errors, but f's value for a row depends on the "
                    "other rows of its batch, so there are none"
                )
            size, shortfall = self.task.evaluator.size, math.inf
            if outcome.status is Status.SOLVED:
                self.task.monitor.begin("standard errors", size).ended = "done"
                self.errors = sampling_errors(self.task, outcome)
                shortfall = max_norm(np.diag(self.errors.covariance) / self._target**2)
                if shortfall <= 1:
                    return outcome._replace(strategy=strategy)
                if size >= self._max_samples:
                    return Outcome(
                        outcome.x, outcome.verdict._replace(status=Status.SAMPLE_LIMIT), strategy
                    )
            elif outcome.status in LIMITS:
                return outcome
            elif (failures := failures + 1) > 2 or size >= self._max_samples:
                return outcome
            wanted = math.ceil(size * min(1.1 * shortfall, _MOST_GROWTH))
            self._grow(min(wanted, self._max_samples), outcome)
            outcome = Driver(self.task).run()
            strategy = strategy or outcome.strategy

    def _grow(self, size: int, last: Outcome) -> None:
        task, old = self.task, self.task.evaluator
        assert isinstance(old.samples, Rows)
        samples = draw(self._sampler, size - old.size, old.samples)
        evaluator = Evaluator(old.caller, samples, old.monitor, old.pool, old.traits)
        self.task = replace(
            task, evaluator=evaluator, start=last.x if last.converged else task.start
        )
        self.errors = None
        task.monitor.reserve = size
