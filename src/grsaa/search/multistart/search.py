"""The search from many starts, through the default strategy's growing samples.

Newton's method runs from every start on the smallest sample, and from the points on other faces
that its roots lead to. On each level the ends that coincide are merged. A firm root is carried to
the next level as it is, and around any other end the search is made again. What Newton's method
cannot do is left to the default strategy.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from grsaa.convergence.outcome import Outcome, check_convergence
from grsaa.core.arrays import Array, max_norm
from grsaa.core.monitor import Halt
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.status import LIMITS, Status
from grsaa.core.task import Task
from grsaa.core.thresholds import SIGNIFICANT
from grsaa.homotopy.options import PathSettings
from grsaa.search.driver import Driver
from grsaa.search.methods.gauss_seidel import GAUSS_SEIDEL
from grsaa.search.methods.method import Method, Role
from grsaa.search.methods.restarts import RESTARTS
from grsaa.search.multistart.candidate import Candidate, examine
from grsaa.search.multistart.faces import on_other_faces
from grsaa.search.multistart.hull import along_the_hull
from grsaa.search.multistart.merging import Merger
from grsaa.search.multistart.surrogate import ends_around
from grsaa.search.newton.damped import NEWTONS_METHOD, End, Ending, Newton
from grsaa.search.newton.defect_correction import PATIENT_PASSES, correct_defect
from grsaa.search.nonsmooth.detection import jump_around
from grsaa.search.plan import default_plan
from grsaa.search.sizes import SampleSequence
from grsaa.search.turns import finished

_PLAN = default_plan(PathSettings())
_NEARBY = [method for method in _PLAN if method.role is not Role.SEARCH]
_FROM_THE_START = [method for method in _PLAN if method is not RESTARTS]
# Evaluations of the smallest sample for a start at which Newton's method fails, and for all such.
_RESCUE, _ALL_RESCUES = 1000, 4000
# Evaluations of its sample that one point of a step function may take.
_STEPPED = 20_000
# The points of bisection that are tested, from one start.
_BISECTED = 3
_LOOKS_FOR_JUMPS = 4
# As shares of the extent: a step against F, and how near to an inequality a point lies on it.
_STEP, _ON_A_FACE = 0.3, 1e-7
_STEPS_AGAINST_F = 8


class Multistart:
    """`roots` holds what the convergence test has accepted, and `failure` why it last refused."""

    def __init__(self, task: Task, starts: Array) -> None:
        self._task, self._starts, self._sequence = task, starts, SampleSequence(task)
        self.extent = _extent(starts)
        self._merger = Merger(task, self._sequence, self.extent)
        self.roots: list[Candidate] = []
        self.failure = Status.NO_ROOT_FOUND
        self._refused: list[Candidate] = []
        self._has_large_jumps, self._seems_linear = False, True

    @property
    def unconfirmed(self) -> list[Array]:
        """Where Newton's method converged on all rows, but no root, finite or not, was shown."""
        apart: list[Candidate] = []
        for end in self._refused:
            if not self._merger.is_among(end.x, self.roots + apart):
                apart.append(end)
        return [end.x for end in apart]

    def run(self) -> None:
        task, sequence = self._task, self._sequence
        with self._stage("a look at all rows", sequence.top):
            if sequence.top and sequence.misleads(task.start):
                sequence.add_rare_rows(task.start)
        with self._stage("a search from every start", 0) as found:
            found += self._sifted(self._first_ends(), 0)
        for level in range(1, sequence.last_subsample + 1):
            with self._stage("carrying distinct points", level) as carried:
                carried += self._sifted(list(self._carried(found, level)), level)
            found = carried
        with self._stage("carrying them to all rows", sequence.top, self.roots):
            # The surest first, in case a limit comes.
            found.sort(key=lambda end: (not end.is_firm, not end.is_singular))
            for end in self._carried(found, sequence.top) if sequence.top else found:
                self._test(end)
            for end in self._beside(self.roots, sequence.top) if sequence.top else ():
                self._test(end)
        if not self.roots:
            with self._stage("the default strategy", sequence.top, self.roots):
                self._keep(self._by_the_plan(task.start, [task.start], sequence.top, _PLAN))

    def _first_ends(self) -> list[Candidate]:
        """The roots and near misses of the smallest sample."""
        task, few, merger = self._task, self._sequence.mean(0), self._merger
        ends, passed = [], []
        reached = {task.region.is_equality.tobytes()}  # the starts themselves serve the interior
        for start in self._starts:
            for x in (start, *self._on_the_boundary(start, reached)):
                ending = Newton(task, along_the_hull(task, few.renewed()), x).run()
                end = Candidate.at(ending, [start], NEWTONS_METHOD)
                ends.append(end)
                few.seen.clear()
                # More rows may have a root at a place that this run has passed by.
                passed += [(at, end) for at in (x, ending.hurdle) if at is not None]
        roots = [end for end in ends if end.is_root]
        failed = [end for end in ends if not end.is_root]
        looks = (*failed[:_LOOKS_FOR_JUMPS], *roots[:_LOOKS_FOR_JUMPS])
        merger.has_jumps = any(jump_around(task, few, end.x) for end in looks)
        roots = [] if merger.has_jumps else [*roots, *self._rescued(failed)]
        # A jump that all rows share matters only if a root lies on it.
        if merger.has_jumps or self._has_large_jumps:
            merger.has_jumps = True
            return [*roots, *(end for x in self._starts for end in self._stepped(x, [x], 0))]
        misses = [end for end in failed if self._is_near_miss(end.x, 0)]
        for x, end in passed:
            miss = replace(end, x=x, is_root=False, starts=end.starts[:1], step=0 * x)
            if self._is_near_miss(x, 0) and not merger.coincide(few, end, miss):
                misses.append(miss)
        return [*roots, *misses]

    def _beside(self, found: list[Candidate], level: int) -> list[Candidate]:
        """The roots on other faces that pivots lead to from these, and from the new ones in turn.

        There may be exponentially many, so no more points are tried than there are starts. The
        smallest sample may lack some, so the working one has a look too if F has proved linear.
        """
        task, sequence, merger = self._task, self._sequence, self._merger
        if merger.has_jumps or (level and not (level == sequence.working and self._seems_linear)):
            return []
        mean, roots = sequence.mean(level), [end for end in found if end.is_root]
        new: list[Candidate] = []
        tried: list[Candidate] = []
        for root in chain(roots, new):
            for x in on_other_faces(task, mean, root.x, self.extent):
                if merger.is_among(x, roots + new + tried):
                    continue
                if len(tried) == len(self._starts):
                    return new
                tried.append(replace(root, x=x))
                self._seems_linear &= sequence.is_near_miss(level, x, mean.value(x))
                ending = Newton(task, along_the_hull(task, mean.renewed()), x).run()
                end = Candidate.at(ending, root.starts[:1], NEWTONS_METHOD)
                if end.is_root and not merger.is_among(end.x, roots + new):
                    new.append(end)
        return new

    def _on_the_boundary(self, start: Array, reached: set[bytes]) -> list[Array]:
        """Where steps against F take the start, if that is on a face that none has `reached`.

        Newton's method prefers roots inside the set. These steps come to rest at a vertex that is
        one, such as a strict equilibrium.
        """
        region, few, x = self._task.region, self._sequence.mean(0), start
        if region.is_equality.all():
            return []
        for steps in range(_STEPS_AGAINST_F + 1):
            if max_norm(value := few.value(x)) == np.inf:
                return []
            contact = region.contact(x, value, _ON_A_FACE * self.extent)
            if contact.is_vertex or steps == _STEPS_AGAINST_F:
                break
            # What multipliers balance, as a constant in a player's payoffs, shows no way.
            x = region.project(x - _STEP * self.extent * np.sign(contact.projected_residual))
        if (face := contact.binding.tobytes()) in reached:
            return []
        reached.add(face)
        return [x]

    def _rescued(self, failed: list[Candidate]) -> list[Candidate]:
        """The roots that other methods reach from the first of these starts."""
        monitor, rows = self._task.monitor, self._sequence.sizes[0]
        found = []
        last = monitor.evaluations + _ALL_RESCUES * rows
        for end in failed:
            if monitor.evaluations < last:
                with monitor.allowance(_RESCUE * rows):
                    found.append(self._by_the_plan(end.starts[0], end.starts, 0, _FROM_THE_START))
        # Their sample lacked any rare rows.
        found = [
            end if end.is_on_a_jump else self._finished(end, 0) for end in found if end.is_root
        ]
        return [end for end in found if end.is_root]

    def _sifted(self, candidates: list[Candidate], level: int) -> list[Candidate]:
        """One of each, with the roots on other faces that they lead to, examined."""
        mean, merger = self._sequence.mean(level), self._merger
        distinct = merger.distinct(mean, candidates)
        if merger.has_jumps:
            return distinct
        if new := self._beside(distinct, level):
            distinct = merger.distinct(mean, distinct + new)
        unknown = [end for end in distinct if not (end.is_firm or end.is_singular)]
        for end in unknown:
            examine(self._task, self._sequence, level, end, merger.extent)
        if not level or any(end.is_singular for end in unknown):
            distinct = merger.one_for_each_continuum(mean, distinct)
            distinct = [end for end in distinct if not self._is_at_infinity(end, level)]
        return distinct

    def _is_at_infinity(self, end: Candidate, level: int) -> bool:
        """The convergence test takes a hundred passes to see that, so they are over few rows."""
        if not end.is_singular or level == self._sequence.top:
            return False
        outcome = check_convergence(self._on_level(level, self._task.start), end.x, end.strategy)
        return outcome.status is Status.FADING_RESIDUAL

    def _carried(self, found: list[Candidate], level: int) -> Iterator[Candidate]:
        """What becomes of the points of the level below."""
        task, sequence, merger = self._task, self._sequence, self._merger
        for candidate in found:
            if merger.has_jumps:
                yield from self._stepped(candidate.x, candidate.starts, level)
            elif candidate.is_firm or candidate.is_singular:
                yield self._finished(candidate, level)
            else:
                for end in ends_around(task, sequence, merger, level, candidate, found):
                    end = self._finished(end, level) if end.is_root else end
                    if end.is_root or self._is_near_miss(end.x, level):
                        yield end

    def _finished(self, candidate: Candidate, level: int) -> Candidate:
        task, sequence, x = self._task, self._sequence, candidate.x
        mean = sequence.mean(level).renewed(candidate.differences)
        if not candidate.is_firm:
            jacobian = None if candidate.is_singular else candidate.jacobian
            ending = Newton(task, along_the_hull(task, mean), x, jacobian).run()
        elif level <= sequence.working:
            ending = finished(task, mean, x, candidate.jacobian)
        else:
            subsample = sequence.mean(sequence.working).renewed(candidate.differences)
            ending = correct_defect(task, subsample, x, PATIENT_PASSES)
        end = Candidate.at(ending, candidate.starts, candidate.strategy)
        if end.is_root:
            end.is_firm, end.is_singular = candidate.is_firm, candidate.is_singular
            end.way = candidate.way if candidate.is_singular else None
        return end

    def _is_near_miss(self, x: Array, level: int) -> bool:
        if level == self._sequence.top:
            return False
        return self._sequence.is_near_miss(level, x, self._sequence.mean(level).value(x))

    def _test(self, end: Candidate) -> None:
        if end.tested is None and end.is_root:
            end.tested = self._task, check_convergence(self._task, end.x, end.strategy)
        status = Status.NO_ROOT_FOUND if end.tested is None else end.tested[1].status
        if end.is_root and status in (Status.NO_ROOT_FOUND, Status.PRECISION_LIMIT):
            self._refused.append(end)
        if status is Status.NO_ROOT_FOUND and not self._merger.has_jumps:
            end = self._by_the_plan(end.x, end.starts, self._sequence.top, _NEARBY)
        self._keep(end)

    def _keep(self, end: Candidate) -> None:
        """Add a point that has been tested, if it is a root that is not known yet."""
        assert end.tested is not None
        task, outcome = end.tested
        sequence, merger = self._sequence, self._merger
        if outcome.status is not Status.SOLVED:
            self.failure = outcome.status
            return
        if (known := merger.nearest(end.x, self.roots)) is not None:
            # A subsample shows most hills, which saves a pass.
            scout = sequence.mean(sequence.last_subsample) if sequence.top else task.full
            is_alike = merger.coincide(scout, known, end, 2 * SIGNIFICANT)
            if is_alike and merger.coincide(task.full, known, end):
                return
        continua = [root for root in self.roots if root.is_on_a_continuum and not end.is_firm]
        if any(merger.share_a_continuum(root, end) for root in continua):
            return
        self.roots.append(end)
        if not (end.is_firm or end.is_singular or merger.has_jumps):
            examine(task, sequence, sequence.working, end, merger.extent)
        end.is_on_a_continuum = end.is_singular and merger.lies_on_a_continuum(task.full, end)

    def _stepped(self, x: Array, starts: list[Array], level: int) -> Iterator[Candidate]:
        end = None
        with self._task.monitor.allowance(_STEPPED * self._sequence.sizes[level]):
            end = self._bisected(x, starts, level) or self._by_the_plan(x, starts, level, _NEARBY)
        if end is not None and (end.is_root or level == self._sequence.top):
            yield end

    def _bisected(self, x: Array, starts: list[Array], level: int) -> Candidate | None:
        """Among large jumps, cutting planes would give up, or pass over the root beside x."""
        task = self._on_level(level, x)
        if not (self._has_large_jumps and GAUSS_SEIDEL.applies(task)):
            return None
        points = (at for at in GAUSS_SEIDEL.points(task, task.full, x) if at is not None)
        for point in islice(points, _BISECTED):
            if (outcome := check_convergence(task, point, GAUSS_SEIDEL.name)).converged:
                return self._end(task, outcome, starts, level)
        return None

    def _by_the_plan(
        self, x: Array, starts: list[Array], level: int, plan: Sequence[Method]
    ) -> Candidate:
        """The default strategy from x, as if this level's rows were all."""
        task = self._on_level(level, x)
        outcome = Driver(task, plan).run()
        if outcome.status in LIMITS:
            raise Halt(outcome.status)
        return self._end(task, outcome, starts, level)

    def _end(self, task: Task, outcome: Outcome, starts: list[Array], level: int) -> Candidate:
        kind, jumps = End.CONVERGED if outcome.converged else End.STALLED, outcome.verdict.jumps
        ending = Ending(kind, outcome.x, outcome.verdict.jacobian, task.differences)
        end = Candidate.at(ending, starts, outcome.strategy)
        end.is_on_a_jump = jumps is not None and jumps.is_tied
        self._has_large_jumps |= end.is_on_a_jump
        end.tested = (task, outcome) if level == self._sequence.top else None
        return end

    def _on_level(self, level: int, start: Array) -> Task:
        old = evaluator = self._task.evaluator
        if level < self._sequence.top:
            rows = old.samples.pick(self._sequence.sizes[level])
            evaluator = Evaluator(old.caller, rows, old.monitor, old.pool, old.traits)
        return replace(self._task, evaluator=evaluator, start=start)

    @contextmanager
    def _stage(
        self, name: str, level: int, found: list[Candidate] | None = None
    ) -> Iterator[list[Candidate]]:
        """Record all that is tried within as one attempt."""
        monitor = self._task.monitor
        found = [] if found is None else found
        entry = monitor.begin(name, self._sequence.sizes[level])
        before, place = monitor.evaluations, len(monitor.attempts)
        try:
            yield found
            entry.ended = f"found {len(found)}"
        finally:
            del monitor.attempts[place:]
            entry.evaluations = monitor.evaluations - before
            monitor.resume(entry)
            monitor.branch([])


def _extent(starts: Array) -> Array:
    """The size of the searched region, which has the units of x but not its origin."""
    spread = np.ptp(starts, axis=0)
    size = np.where(starts[0] == 0, 1.0, np.abs(starts[0]))
    return np.where(spread > 0, spread, size)
