"""How small a residual and a step must be. Only `Scale.tol` has units of F."""

import math
from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import EPS, Array, Mask, every, some
from grsaa.core.matrices import Matrix, second_largest_in_columns
from grsaa.core.sampling.evaluator import Evaluator

# The share that may be wrong: of an unknown, or of the standard deviation of an equation's rows.
# And the share of an unknown that is too fine to ask for.
DIGITS, FINEST = 1e-7, 1e-12
# The share of its sampling noise that jumps or errors within f may leave of an equation.
NOISE_SHARE = 0.05

_LONGEST_SUM = 1 << 15
_ROUNDINGS = 16


def resolution(x: Array, digits: float = DIGITS) -> Array:
    """A negligible move. Beyond one unit it hardly grows, since x is only far from the origin."""
    size = np.abs(x)
    finest = np.minimum(FINEST * size, 10 * DIGITS + _ROUNDINGS * EPS * size)
    return digits * np.minimum(size, 1.0) + finest


def standard_deviation(value: Array, magnitude: Array) -> Array:
    """The standard deviation of each equation's rows; zero where rounding could make it up."""
    share = value / (magnitude + 1e-300)
    rest = 1 - share * share
    return np.sqrt(np.where(rest <= 1e-10, 0.0, rest)) * magnitude


def rounding(evaluator: Evaluator, magnitude: Array, cancelled: Array | float = 0.0) -> Array:
    """What the precision of the rows, of their sum and of terms that cancel within f can leave."""
    summing = EPS * (2 + math.sqrt(min(evaluator.size, _LONGEST_SUM)) / 2)
    return 2 * evaluator.traits.eps * (magnitude + cancelled) + summing * magnitude


def shared(sizes: Array, is_mixed: Mask | None) -> Array:
    """A binding constraint mixes its equations, so that each is as large as the largest."""
    if is_mixed is None:
        return sizes
    return np.where(is_mixed, 4 * sizes[is_mixed].max(initial=0.0), sizes)


def residual_limit(spread: Array, slack: Array | float = 0.0) -> Array:
    """Short of rounding. `slack` is what a negligible move changes, for rows that all agree.

    They count as agreeing if they differ by less than the finest move changes them.
    """
    return np.where(spread > FINEST / DIGITS * slack, DIGITS * spread, slack)


def unnoticed(x: Array, units: Array, spread: Array, slopes: Matrix) -> Array:
    """For an unknown that is a mere trace, such as a share of 1e-40, an error too small to matter.

    It enters other equations than the one that determines it, and they do not feel this error. Nor
    does the largest unknown. One that is only in tiny units has vast slopes, or is on its own.
    """
    size = np.abs(x)
    largest = (size * units).max() / units  # as the caller has them, in each one's unit
    is_trace = size < DIGITS * largest
    if not some(is_trace):
        return np.zeros(len(x))
    terms = np.where(spread > 0, spread, slopes @ size)
    felt = second_largest_in_columns((slopes.T * np.where(terms > 0, 1 / terms, 0.0)).T)
    error = np.minimum(np.where(felt > 0, FINEST / felt, 0.0), _ROUNDINGS * EPS * largest)
    return np.where(is_trace, error, 0.0)


class Tolerances(NamedTuple):
    """For each equation its rounding and the most that it may leave; for each unknown, its step."""

    rounding: Array
    residual: Array
    step: Array
    traces: Array
    """What the `unnoticed` errors of traces can leave of each equation."""

    @classmethod
    def at(
        cls,
        evaluator: Evaluator,
        x: Array,
        value: Array,
        magnitude: Array,
        jacobian: Matrix,
        is_mixed: Mask | None,
        digits: float = DIGITS,
    ) -> "Tolerances":
        sizes, move, scale = abs(jacobian), resolution(x, digits), evaluator.traits.scale
        spread = standard_deviation(value, magnitude)
        bound = shared(rounding(evaluator, magnitude, sizes @ np.abs(x)), is_mixed)
        limit = np.minimum(shared(residual_limit(spread, sizes @ move), is_mixed), scale.tol)
        # By how many standard deviations a unit move of each unknown changes F.
        felt = np.where(spread == 0, 0.0, 1 / (spread + 1e-300)) @ sizes
        step = move + np.where(felt == 0, 0.0, DIGITS / (felt + 1e-300))
        hidden = unnoticed(x, scale.units, spread, sizes)
        return cls(bound, np.maximum(limit, bound), step + hidden, sizes @ hidden)

    def with_noise(self, noise: Array) -> "Tolerances":
        """With this much of each equation counted as rounding too."""
        bound = np.maximum(self.rounding, noise)
        return self._replace(rounding=bound, residual=np.maximum(self.residual, bound))

    def admit(self, residual: Array, step: Array) -> bool:
        """Whether the residual is small and Newton's step has died out, or all is rounding."""
        size = np.abs(residual)
        if not every(size <= self.residual):
            return False
        return every(np.abs(step) <= self.step) or every(size <= self.rounding)
