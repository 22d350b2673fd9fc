"""The open-ended form: draw samples until the standard error is small enough."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grsaa.arrays import Array, max_norm
from grsaa.automatic.growth import Growth
from grsaa.inference.sandwich import sandwich_covariance
from grsaa.local.task import Outcome, Task
from grsaa.sampling.rows import checked_samples
from grsaa.status import Status

Sampler = Callable[[int], Any]

FIRST_DRAW = 1024


def draw(sampler: Sampler, size: int, like: NDArray[Any] | None = None) -> NDArray[Any]:
    """`size` new samples, checked."""
    samples = checked_samples(sampler(size), "the sampler's draw")
    expected = (size, *(samples if like is None else like).shape[1:])
    if samples.shape != expected:
        raise ValueError(f"the sampler returned shape {samples.shape}, but expected {expected}")
    # A sampler may hand out the same buffer again.
    return checked_samples(samples.copy())


class Sequential:
    """Solves, measures the standard error, and draws as many more as 1/√N says are needed."""

    def __init__(self, task: Task, sampler: Sampler, target: Array, max_samples: int) -> None:
        self.task = task
        self.covariance: Array | None = None
        self._sampler, self._target, self._max_samples = sampler, target, max_samples

    def run(self) -> Outcome:
        outcome = Growth(self.task).run()
        strategy, failures = outcome.strategy, 0
        while True:
            size, shortfall = self.task.evaluator.size, math.inf
            if outcome.status is Status.SOLVED:
                self.covariance = sandwich_covariance(self.task, outcome.x)
                shortfall = max_norm(np.diag(self.covariance) / self._target**2)
                if shortfall <= 1:
                    return outcome._replace(strategy=strategy)
                if size >= self._max_samples:
                    return Outcome(outcome.x, Status.SAMPLE_LIMIT, strategy)
            elif (failures := failures + 1) > 2 or size >= self._max_samples:
                return outcome
            self._grow(min(math.ceil(size * min(1.1 * shortfall, 16)), self._max_samples), outcome)
            outcome = Growth(self.task, warm=outcome.converged).run()
            strategy = strategy or outcome.strategy

    def _grow(self, size: int, last: Outcome) -> None:
        task = self.task
        old = task.evaluator.samples
        samples = checked_samples(np.concatenate([old, draw(self._sampler, size - len(old), old)]))
        start = last.x if last.converged else task.start
        self.task = replace(task, evaluator=replace(task.evaluator, samples=samples), start=start)
        self.covariance = None
        task.monitor.reserve = size
