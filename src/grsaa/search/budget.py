"""How many rows the default strategy may spend. The clock has no say."""

import math
from functools import cached_property
from itertools import islice

import numpy as np

from grsaa.core.task import Task
from grsaa.search.methods.restarts import candidates
from grsaa.search.sizes import SampleSequence

# The budget of the search, in evaluations of the smallest sample: as a rule, and once the residual
# of a monotone F has faded, which leaves next to no room for a root.
_SEARCH, _SEARCH_AFTER_FADING = 40_000, 150
# Beyond the search, no attempt begins after so many passes.
_MOST_PASSES = 110
# What a run of Newton's method may well take, in Jacobians.
_NEWTON_JACOBIANS = 30


class Budget:
    """A caller who sets `max_evaluations` wants them used, so that lifts these limits."""

    def __init__(self, task: Task, sequence: SampleSequence) -> None:
        self._task, self._sequence, self._before = task, sequence, task.monitor.evaluations
        self._is_default = task.monitor.max_evaluations == math.inf
        self.was_reached = False

    def for_newton(self, level: int) -> int:
        """What a run of Newton's method on this level may well take."""
        evaluations = 3 if self._task.evaluator.has_jacobian else len(self._task.start) + 3
        return _NEWTON_JACOBIANS * evaluations * self._sequence.sizes[level]

    def for_search(self, has_faded: bool) -> float:
        if not self._is_default:
            return math.inf
        is_pointless = has_faded and self._is_monotone
        return self._sequence.sizes[0] * (_SEARCH_AFTER_FADING if is_pointless else _SEARCH)

    def allows_more(self) -> bool:
        """Whether another attempt on many rows may begin."""
        allowed = max(_MOST_PASSES * self._task.full.size, 2 * _SEARCH * self._sequence.sizes[0])
        is_spent = self._is_default and self._task.monitor.evaluations - self._before > allowed
        self.was_reached |= is_spent
        return not is_spent

    @cached_property
    def _is_monotone(self) -> bool:
        """Whether F, or else −F, rises along the lines between points from all over."""
        task, mean = self._task, self._sequence.mean(0)
        for x in islice(candidates(task.region, task.start), 12):
            mean.value(x)
        seen = mean.seen[:: 1 + len(mean.seen) // 100] + mean.seen[-12:]
        points, values = (np.array(part) for part in zip(*seen, strict=True))
        moves, changes = points[:, None] - points, values[:, None] - values
        rises = (moves * changes).sum(axis=2)
        blur = 1e3 * task.evaluator.traits.eps * (task.first_magnitude + np.abs(values))
        is_clear = np.abs(rises) > (np.abs(moves) * (blur + blur[:, None])).sum(axis=2)
        return not ((rises[is_clear] > 0).any() and (rises[is_clear] < 0).any())
