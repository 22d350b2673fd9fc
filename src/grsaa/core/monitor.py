"""Counts, limits, the callback and the progress display of one call to `solve`."""

import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from grsaa.core.arrays import Array, count, frozen, positive
from grsaa.core.path import Step
from grsaa.core.status import Status


class Attempt(NamedTuple):
    """One method's work on one sample size.

    Attributes:
        method: What was tried. Checks of f and the convergence test have entries too.
        rows: The size of the sample that it worked on.
        passes: What it cost, in units of all rows.
        ended: How it ended, in a word or two.
    """

    method: str
    rows: int
    passes: float
    ended: str


@dataclass
class Entry:
    """An attempt that is under way. One that is never given an ending was cut short."""

    method: str
    rows: int
    evaluations: int = 0
    ended: str = "cut short"

    def closed(self, sample_size: int) -> Attempt:
        return Attempt(self.method, self.rows, self.evaluations / sample_size, self.ended)


Callback = Callable[[Step], object]


class Halt(Exception):
    """A limit or the callback ends the solve."""

    def __init__(self, status: Status) -> None:
        self.status = status


class _AllowanceSpent(Exception):
    pass


class Monitor:
    """Every sweep and every step is reported here first, so limits mean the same everywhere."""

    def __init__(
        self,
        max_iterations: int | None = None,
        max_evaluations: int | None = None,
        max_seconds: float | None = None,
        callback: Callback | None = None,
    ) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, got {type(callback).__name__}")
        self.max_iterations = _limit(count, "max_iterations", max_iterations)
        self.max_evaluations = _limit(count, "max_evaluations", max_evaluations)
        self._max_seconds = _limit(positive, "max_seconds", max_seconds)
        self.deadline = math.inf
        self.callback = callback
        self.iterations = 0
        self.evaluations = 0
        self._algebra = 0.0
        self.origin: Step | None = None
        self.steps: list[Step] = []
        self._cost_by_iteration: dict[int, int] = {}
        self.attempts: list[Entry] = []
        self._entry = Entry("", 0)
        self.reserve = 0
        self._allowed = math.inf
        self._bar: Any = None

    @property
    def is_limited(self) -> bool:
        """Whether sweeps must be reported one by one for the limits to hold."""
        return min(self.deadline, self.max_evaluations) < math.inf

    def start_clock(self) -> None:
        self.deadline = time.monotonic() + self._max_seconds

    def check_time(self) -> None:
        """Call this before any long piece of work."""
        if time.monotonic() > self.deadline:
            raise Halt(Status.TIME_LIMIT)

    def charge(self, rows: int) -> None:
        """Count a sweep about to be made. It must leave `reserve` rows to measure the residual."""
        kept = self.reserve if self.reserve <= self.max_evaluations else 0
        if self.evaluations + rows + kept > self.max_evaluations:
            raise Halt(Status.EVALUATION_LIMIT)
        if self.deadline < math.inf:
            self.check_time()
        if self.evaluations > self._allowed:
            raise _AllowanceSpent
        self.evaluations += rows
        self._entry.evaluations += rows
        if self._bar is not None:
            self._bar.update(rows)

    def charge_algebra(self, rows: float) -> None:
        """Count a factorisation about to be made, as the rows of a typical f that take as long."""
        self.check_time()
        self._algebra += rows

    @property
    def work(self) -> float:
        """Rows and linear algebra together. Methods share this, so the clock has no say."""
        return self.evaluations + self._algebra

    def release(self) -> None:
        """The work is over, and the reserve may be spent."""
        self.reserve, self.deadline = 0, math.inf

    def begin(self, method: str, rows: int) -> Entry:
        """Record a new attempt, which pays for all sweeps until another begins or is resumed."""
        self._entry = Entry(method, rows)
        self.attempts.append(self._entry)
        return self._entry

    def resume(self, entry: Entry) -> None:
        self._entry = entry

    def restart(self, x: Array) -> None:
        """Begin a new path at x."""
        self.origin, self.steps = Step(frozen(x), 1.0, 0, self.iterations), []

    def branch(self, steps: list[Step]) -> None:
        """Record further steps in this list. Each attempt has its own, from the same origin."""
        self.steps = steps

    @property
    def path(self) -> list[Step]:
        return [self.origin, *self.steps] if self.origin else self.steps

    @property
    def costs(self) -> list[int]:
        """The rows evaluated up to each point of the path."""
        known = self._cost_by_iteration
        later = [known.get(step.iteration, self.evaluations) for step in self.steps]
        return [0, *later] if self.origin else later

    def iterate(self) -> None:
        """Count a step or a pivot."""
        if self.iterations >= self.max_iterations:
            raise Halt(Status.ITERATION_LIMIT)
        self.iterations += 1

    def record(self, x: Array, t: float, sample_size: int) -> None:
        """Add a point to the path, and show it to the callback."""
        step = Step(frozen(x), t, sample_size, self.iterations)
        self.steps.append(step)
        self._cost_by_iteration[step.iteration] = self.evaluations
        if self._bar is not None:
            self._bar.set_postfix_str(f"step {step.iteration}, t={t:.3g}, {sample_size} rows", 0)
        if self.callback is None:
            return
        try:
            stop = self.callback(step)
        except StopIteration:
            stop = True
        if stop:
            raise Halt(Status.STOPPED)

    def step(self, x: Array, t: float, sample_size: int) -> None:
        """Count a step and record where it led."""
        self.iterate()
        self.record(x, t, sample_size)

    @contextmanager
    def allowance(self, rows: float) -> Iterator[None]:
        """Leave the block quietly once it has evaluated `rows` samples."""
        outer, self._allowed = self._allowed, self.evaluations + rows
        try:
            yield
        except _AllowanceSpent:
            pass
        finally:
            self._allowed = outer

    @contextmanager
    def display(self, shown: bool) -> Iterator[None]:
        """Show a running count of the samples evaluated on standard error."""
        if not shown:
            yield
            return
        from tqdm import tqdm

        with tqdm(desc="grsaa", unit=" rows", unit_scale=True) as self._bar:
            yield
        self._bar = None


def _limit(check: Callable[[str, Any], float], name: str, value: float | None) -> float:
    return math.inf if value is None else check(name, value)


def warn(text: str) -> None:
    """A warning that points at the user's call, however deep in the library it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("grsaa."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, stacklevel=level)
