"""Fused Numba kernels for the sine system, the SVI and the game, and a compiled market.

Every sample is evaluated for every coordinate. The angle-sum formula could collapse the sine
system's sum, but then timings would say nothing about sample sizes.

The sine system's and the SVI's agree with their NumPy forms to 1e-12, and hand angles beyond 1e6
over to those.
"""

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.compiling import compiled, in_place, inner
from grsaa.core.integrand import Kernel
from grsaa.problems.elementary import (
    MAX_ANGLE,
    exp,
    reduced,
    same_sine,
    sin_cos,
    small_exp,
    small_sin,
)
from grsaa.problems.game import LEAST_EXPONENT, Game
from grsaa.problems.market import Market
from grsaa.problems.sine import AMPLITUDE, sine, sine_jacobian
from grsaa.problems.svi import Svi

# Samples that stay in the first-level cache while each coordinate goes over them. A block
# takes two or three short loops, which the processor overlaps better than one long one.
_BLOCK, _GAME_BLOCK = 1024, 256
# NumPy splits a longer sum in halves.
_LONGEST_SUM = 128

_summing = inner(fastmath={"reassoc", "contract"}, _nrt=False)


class _WaveKernel(Kernel):
    """f_i = factor·(x_i − amplitude·wave(i·Σx + ξ)). Angles past MAX_ANGLE go to NumPy."""

    _is_svi: bool
    _factor: float
    _amplitude: float

    def _plain_jacobian(self, x: Array, xi: Array) -> Array:
        raise NotImplementedError

    def sums(self, x: Array, xi: Array) -> tuple[Array, Array]:
        value, jacobian = np.empty(len(x)), np.empty((len(x), len(x)))
        if self._fill(x, xi, value, jacobian):
            return value, jacobian
        return self(x, xi).sum(axis=0), len(xi) * self._plain_jacobian(x, xi)

    def value_sum(self, x: Array, xi: Array) -> Array:
        value = np.empty(len(x))
        return value if self._fill(x, xi, value, _NO_JACOBIAN) else self(x, xi).sum(axis=0)

    def _fill(self, x: Array, xi: Array, value: Array, jacobian: Array) -> bool:
        terms = x if len(x) <= _LONGEST_SUM else x.sum(keepdims=True)
        wave = self._is_svi, self._factor, self._amplitude
        return _sums(x, terms, _flat(xi), *wave, value, jacobian)


def _flat(xi: Array) -> Array:
    """One array type means one compilation."""
    flat = np.ascontiguousarray(xi, np.float64)
    if flat.ndim > 1 or flat.flags.writeable:
        flat = flat.reshape(len(xi))
        flat.flags.writeable = False
    return flat


_NO_JACOBIAN = np.empty((0, 0))


class SineKernel(_WaveKernel):
    """The compiled form of `sine`."""

    _is_svi, _factor, _amplitude = False, 1.0, AMPLITUDE

    def __call__(self, x: Array, xi: Array) -> Array:
        return sine(x, xi)

    def value_sum(self, x: Array, xi: Array) -> Array:
        # The simplicial method makes millions of short calls, where each argument costs.
        value = x.astype(np.float64)
        if len(x) <= _LONGEST_SUM and _sine_value(value, _flat(xi)):
            return value
        return super().value_sum(x, xi)

    def _plain_jacobian(self, x: Array, xi: Array) -> Array:
        return sine_jacobian(x, xi)


class SviKernel(_WaveKernel):
    """The compiled form of `Svi.f`."""

    _is_svi, _amplitude = True, 1.0

    def __init__(self, problem: Svi) -> None:
        self._problem, self._factor = problem, problem.factor

    def __call__(self, x: Array, xi: Array) -> Array:
        return self._problem.f(x, xi)

    def _plain_jacobian(self, x: Array, xi: Array) -> Array:
        return self._problem.jac(x, xi)


class GameKernel(Kernel):
    """The compiled form of `Game.f`."""

    def __init__(self, game: Game) -> None:
        self.game = game

    def __call__(self, x: Array, xi: Array) -> Array:
        return self.game.f(x, xi)

    def sums(self, x: Array, xi: Array) -> tuple[Array, Array]:
        shares, slopes = _logit_sums(self.game.gaps(x), _flat(xi), True)
        return len(xi) * x - shares.ravel(), len(xi) * np.eye(len(x)) - self.game.chained(slopes)

    def value_sum(self, x: Array, xi: Array) -> Array:
        return len(xi) * x - _logit_sums(self.game.gaps(x), _flat(xi), False)[0].ravel()


class CompiledMarket(Market):
    """The same market, whose budget shares take a fraction of the time. It is no `Kernel`."""

    @staticmethod
    def _spending(gaps: Array, p: Array, elasticity: Array) -> Array:
        return _market_shares(gaps, np.array(p, np.float64), _flat(elasticity))


@compiled(nogil=True)
def _sums(
    x: Array,
    terms: Array,
    xi: Array,
    is_svi: bool,
    factor: float,
    amplitude: float,
    value: Array,
    jacobian: Array,
) -> bool:
    """Fill in `value` and, unless it is empty, `jacobian`. False if an angle is out of range.

    `terms` add up to Σx.
    """
    n, m, total = len(x), len(xi), _total(terms)
    sums, space = np.zeros((n, 2)), np.empty(2 * _BLOCK + 8)
    # A vector that straddles two cache lines takes twice as long to store.
    aligned = space[7 - (np.int64(space.ctypes.data) - 1) % 64 // 8 :]
    scratch, more_scratch = aligned[:_BLOCK], aligned[_BLOCK:]
    for first in range(0, m, _BLOCK):
        block = xi[first : first + _BLOCK]
        if _count_beyond(block, MAX_ANGLE - n * abs(total)):
            return False
        for i in range(n):
            phase = (i + 1) * total
            if is_svi:
                wave, slope = _svi_sums(phase, block, scratch, more_scratch)
            elif jacobian.size:
                wave, slope = _sine_sums(phase, block, scratch)
            else:
                wave, slope = _sine_value_sum(phase, block, scratch), 0.0
            sums[i, 0] += wave
            sums[i, 1] += slope
    for i in range(n):
        value[i] = factor * (m * x[i] - amplitude * sums[i, 0])
        for k in range(len(jacobian)):
            jacobian[i, k] = factor * (m * (i == k) - amplitude * (i + 1) * sums[i, 1])
    return True


@compiled(nogil=True)
def _sine_value(x: Array, xi: Array) -> bool:
    """`_sums` for the sine system's value alone, which takes the place of x."""
    return _sums(x, x, xi, False, 1.0, AMPLITUDE, x, np.empty((0, 0)))


@in_place
def _total(terms: Array) -> float:
    """In NumPy's order, which keeps the angles identical; its own call costs a microsecond."""
    total, in_lanes = 0.0, len(terms) // 8 * 8
    for half in (0, 4):
        a = b = c = d = 0.0
        for k in range(half, in_lanes, 8):
            a, b, c, d = a + terms[k], b + terms[k + 1], c + terms[k + 2], d + terms[k + 3]
        total += (a + b) + (c + d)
    for k in range(in_lanes, len(terms)):
        total += terms[k]
    return total


@_summing
def _count_beyond(xi: Array, limit: float) -> int:
    count = 0
    for k in range(len(xi)):
        count += not abs(xi[k]) <= limit
    return count


@_summing
def _sine_sums(phase: float, xi: Array, angle: Array) -> tuple[float, float]:
    for k in range(len(xi)):
        angle[k] = reduced(phase, xi[k])
    wave = slope = 0.0
    for k in range(len(xi)):
        sin, cos = sin_cos(angle[k])
        wave += sin
        slope += cos
    return wave, slope


@_summing
def _sine_value_sum(phase: float, xi: Array, angle: Array) -> float:
    for k in range(len(xi)):
        angle[k] = same_sine(phase, xi[k])
    wave = 0.0
    for k in range(len(xi)):
        wave += small_sin(angle[k])
    return wave


@_summing
def _svi_sums(phase: float, xi: Array, sin: Array, cos: Array) -> tuple[float, float]:
    for k in range(len(xi)):
        sin[k] = reduced(phase, xi[k])
    for k in range(len(xi)):
        sin[k], cos[k] = sin_cos(sin[k])
    wave = slope = 0.0
    for k in range(len(xi)):
        height = small_exp(cos[k])
        wave += height
        slope -= height * sin[k]
    return wave, slope


@compiled(nogil=True)
def _logit_sums(gaps: Array, xi: Array, with_slopes: bool) -> tuple[Array, Array]:
    """For each player, the sums of the shares p and, if asked, of e^ξ·(diag(p) − p·pᵀ)."""
    players, actions = gaps.shape
    sums, slopes = np.zeros((players, actions)), np.zeros((players, actions, actions))
    shares = np.empty((actions, _GAME_BLOCK))
    total, factor = np.empty(_GAME_BLOCK), np.empty(_GAME_BLOCK)
    for first in range(0, len(xi), _GAME_BLOCK):
        m = min(_GAME_BLOCK, len(xi) - first)
        for k in range(m):
            factor[k] = exp(min(max(xi[first + k], LEAST_EXPONENT), -LEAST_EXPONENT))
        for player in range(players):
            total[:] = 0.0
            for a in range(actions):
                _add_weights(gaps[player, a], 1.0, factor[:m], shares[a], total)
            for k in range(m):
                total[k] = 1 / total[k]
            for a in range(actions):
                sums[player, a] += _scaled_sum(shares[a, :m], total)
            for a in range(actions if with_slopes else 0):
                for b in range(a):
                    # Each row of the matrix adds up to zero, which gives the diagonal.
                    both = _triple_sum(factor[:m], shares[a], shares[b])
                    slopes[player, a, b] -= both
                    slopes[player, b, a] -= both
                    slopes[player, a, a] += both
                    slopes[player, b, b] += both
    return sums, slopes


@compiled(nogil=True)
def _market_shares(gaps: Array, p: Array, elasticity: Array) -> Array:
    shares, total = np.empty((len(p), len(elasticity))), np.zeros(len(elasticity))
    for good in range(len(p)):
        _add_weights(gaps[good], p[good], elasticity, shares[good], total)
    for good in range(len(p)):
        for k in range(len(total)):
            shares[good, k] /= total[k]
    return shares


@inner(_nrt=False)
def _add_weights(gap: float, scale: float, factor: Array, weights: Array, total: Array) -> None:
    for k in range(len(factor)):
        exponent = gap * factor[k]
        weights[k] = scale * exp(LEAST_EXPONENT if exponent < LEAST_EXPONENT else exponent)
        total[k] += weights[k]


@_summing
def _scaled_sum(values: Array, scales: Array) -> float:
    total = 0.0
    for k in range(len(values)):
        values[k] *= scales[k]
        total += values[k]
    return total


@_summing
def _triple_sum(first: Array, second: Array, third: Array) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k] * third[k]
    return total
