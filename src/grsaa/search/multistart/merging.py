"""Whether two points are one root, two roots, or two points of a continuum.

Distance cannot say, since it has units. Two points are one root unless |F| rises between them above
its size at both: the hill-valley test (Ursem, Proc. Congress on Evolutionary Computation, 1999).
That also joins the scattered ends of a multiple root, and the points of a step function's plateau.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from grsaa.convergence.tolerances import FINEST, resolution, rounding, standard_deviation
from grsaa.core.arrays import EPS, Array, every, generic_direction, max_norm, some
from grsaa.core.sampling.means import Mean, SampleMean
from grsaa.core.sampling.precision import rounding_noise
from grsaa.core.task import Task
from grsaa.core.thresholds import NOISE_DEVIATIONS
from grsaa.search.multistart.candidate import Candidate
from grsaa.search.newton.damped import End, Newton
from grsaa.search.sizes import SampleSequence

# Shares of the way between two points, on which no third root is likely to lie.
_BETWEEN, _NEAR_THE_ENDS = (0.4142, 0.7321), (0.1623, 0.0131)
# How many times its height at both ends makes a hill, between roots and beside a near miss.
_HILL, _HILL_BY_A_MISS = 2.0, 1.1
# A step function wanders about zero near its root. This many standard errors are no hill.
_WANDERING_ERRORS = 0.5
# Within this share of the extent, points may be apart only by errors: so many Newton steps.
_CLOSE, _ERROR_STEPS = 1e-3, 10
# A curve of roots is halved until its pieces bend by no more than this share of their length.
_STRAIGHT, _EXACT, _MOST_BISECTIONS = 0.03, 1e-5, 10
# Roots that go on for this share of the extent are a continuum.
_PROBE = 0.01


class Merger:
    """`extent` is the size of the searched region in each unknown."""

    def __init__(self, task: Task, sequence: SampleSequence, extent: Array) -> None:
        self._task, self._sequence, self.extent = task, sequence, extent
        self.has_jumps = False

    def distance(self, move: Array) -> float:
        return max_norm(move / self.extent)

    def is_among(self, x: Array, others: Sequence[Candidate]) -> bool:
        other = self.nearest(x, others)
        return other is not None and self.distance(other.x - x) < _CLOSE

    def nearest(self, x: Array, others: Sequence[Candidate]) -> Candidate | None:
        if not others:
            return None
        gaps = (np.array([other.x for other in others]) - x) / self.extent
        return others[int(np.argmin((gaps * gaps).sum(axis=1)))]

    def distinct(self, mean: Mean, candidates: Iterable[Candidate]) -> list[Candidate]:
        """One of each, with the starts of all. A root takes in the near misses on its slopes."""
        kept: list[Candidate] = []
        for candidate in sorted(candidates, key=lambda candidate: not candidate.is_root):
            other = self.nearest(candidate.x, kept)
            if other is not None and self.coincide(mean, other, candidate):
                other.starts += candidate.starts
                chord = candidate.x - other.x
                if candidate.is_root and self.distance(chord) > _PROBE:
                    other.is_firm, other.is_singular, other.way = False, True, chord
            else:
                kept.append(candidate)
        return kept

    def coincide(self, mean: Mean, one: Candidate, other: Candidate, errors: float = 0.0) -> bool:
        """Whether there is no hill between them, or none beyond so many standard errors."""
        chord = other.x - one.x
        if every(np.abs(chord) <= resolution(one.x, 0.0)):
            return True
        # A multiple root may lie in a bent valley, whose sides the chord runs up.
        slack = _ERROR_STEPS * (self.distance(one.step) + self.distance(other.step))
        if self.distance(chord) <= min(slack, _CLOSE):
            return True
        if self.has_jumps:
            errors += _WANDERING_ERRORS
        # F may vanish far from its roots, so a long way is looked at beside its ends as well.
        length = self.distance(chord)
        beside = [share / max(1.0, length) for share in _NEAR_THE_ENDS if length > _CLOSE]
        shares = (*_BETWEEN, *beside, *(1 - share for share in beside))
        ends = [(end.x, self._value(mean, end.x)) for end in (one, other)]
        if one.is_on_a_jump or other.is_on_a_jump:
            ends = [(x, self._least_beside(mean, x, value)) for x, value in ends]
        return not any(self._is_hill(mean, one, other, ends, share, errors) for share in shares)

    def one_for_each_continuum(self, mean: Mean, candidates: list[Candidate]) -> list[Candidate]:
        """Of roots that a line or curve of roots connects, the first that is singular."""
        unsettled = [end for end in candidates if end.is_root and not end.is_firm]
        if not any(end.is_singular for end in unsettled):
            return candidates
        pieces = [[end] for end in sorted(unsettled, key=lambda end: not end.is_singular)]
        # Two ends of one piece may meet only once the points between them are known.
        while len(fewer := self._linked(mean, pieces)) < len(pieces):
            pieces = fewer
        return [end for end in candidates if end not in unsettled] + [piece[0] for piece in pieces]

    def share_a_continuum(self, one: Candidate, other: Candidate) -> bool:
        """For two roots of all rows. A subsample decides, if it has a root beside each."""
        mean = self._sequence.mean(self._sequence.working)
        a, b = (self._onto_roots(mean, end.x) for end in (one, other))
        if a is None or b is None:
            return self._are_connected(self._task.full, one.x, other.x)
        return self._are_connected(mean, a, b)

    def lies_on_a_continuum(self, mean: Mean, root: Candidate) -> bool:
        """Whether roots go on from this singular one, along its flat direction."""
        assert root.way is not None
        for side in (1, -1):
            move = side * _PROBE * root.way / self.distance(root.way)
            other = self._onto_roots(mean, self._task.region.project(root.x + move))
            if other is None or not self.distance(other - root.x) > _PROBE / 2:
                continue
            if self._are_connected(mean, root.x, other):
                return True
        return False

    def _is_hill(
        self,
        mean: Mean,
        one: Candidate,
        other: Candidate,
        ends: list[tuple[Array, Array]],
        share: float,
        errors: float,
    ) -> bool:
        region, chord = self._task.region, other.x - one.x
        x = region.clip(one.x + share * chord)
        value, size = mean.value(x), mean.magnitude(x)
        if max_norm(value) == math.inf:
            return True
        if one.is_on_a_jump or other.is_on_a_jump:
            value = self._least_beside(mean, x, value)
        reach = self.extent / (size + 1e-150)
        height, *at_ends = (
            np.abs(region.natural_residual(*at, reach)) for at in [(x, value), *ends]
        )
        cancelled = 0.0 if one.jacobian is None else abs(one.jacobian) @ np.abs(x)
        floor = rounding(self._task.evaluator, size, np.nan_to_num(cancelled, posinf=0.0))
        floor += (_HILL if other.is_root else _HILL_BY_A_MISS) * np.maximum(*at_ends)
        if errors:
            rows = mean.effective_size if isinstance(mean, SampleMean) else mean.size
            floor += errors * standard_deviation(value, size) / math.sqrt(rows)
        if not region.is_box:  # a general constraint mixes the equations
            floor[:] = floor.max() + 16 * EPS * max_norm(x) / reach.min()
        if some(height > floor) and self.distance(chord) < _CLOSE:
            floor += NOISE_DEVIATIONS * rounding_noise(
                self._sequence.mean(0).values, x, chord / 1000
            )
        return some(height > floor)

    def _least_beside(self, mean: Mean, x: Array, value: Array) -> Array:
        """On a jump an equation takes every value between its sides: the one nearest to zero."""
        move = (resolution(x) + FINEST * self.extent) * generic_direction(len(x))
        sides = np.vstack([value, mean.values(self._task.region.clip(x + np.array([move, -move])))])
        least: Array = np.clip(0.0, sides.min(axis=0), sides.max(axis=0))
        return least

    def _linked(self, mean: Mean, pieces: list[list[Candidate]]) -> list[list[Candidate]]:
        kept: list[list[Candidate]] = []
        for piece in pieces:
            bridges = [(*self._bridge(piece, other), other) for other in kept]
            bridges.sort(key=lambda bridge: self.distance(bridge[0] - bridge[1]))
            joined = next((to for a, b, to in bridges if self._are_connected(mean, a, b)), None)
            if joined is None:
                kept.append(list(piece))
            else:
                joined += piece
        return kept

    def _bridge(self, piece: list[Candidate], other: list[Candidate]) -> tuple[Array, Array]:
        """The two points, one of each, that are nearest."""
        from scipy.spatial.distance import cdist

        these, those = (np.array([end.x for end in ends]) / self.extent for ends in (piece, other))
        gaps = cdist(these, those)
        i, j = np.unravel_index(gaps.argmin(), gaps.shape)
        return piece[i].x, other[j].x

    def _are_connected(
        self, mean: Mean, a: Array, b: Array, last_bend: float = 0.0, halvings: int = 0
    ) -> bool:
        """The halves of a curve are straighter than the whole. Between two separate roots,
        Newton's method falls back to one of them, and the gap is a larger share of that half."""
        length, between = self.distance(b - a), a + _BETWEEN[0] * (b - a)
        if (root := self._onto_roots(mean, self._task.region.clip(between))) is None:
            return False
        bend = self.distance(root - between) / length
        if bend <= _EXACT or bend <= last_bend <= _STRAIGHT:
            return True
        near, far = sorted((a, b), key=lambda end: self.distance(end - root))
        if halvings == _MOST_BISECTIONS or self.distance(near - root) <= _STRAIGHT * length:
            return False
        return all(self._are_connected(mean, root, end, bend, halvings + 1) for end in (far, near))

    def _onto_roots(self, mean: Mean, x: Array) -> Array | None:
        ending = Newton(self._task, mean.renewed(), x).run(record=False)
        return ending.x if ending.end is End.CONVERGED else None

    def _value(self, mean: Mean, x: Array) -> Array:
        full = self._task.full
        return full.known_value(x) if mean is full else mean.value(x)
