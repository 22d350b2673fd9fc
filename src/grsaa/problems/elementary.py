"""Branch-free sine, cosine and exponential, which the compiler can vectorise.

These may fuse a multiply with an add, but not reorder sums: that would undo the range reduction.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from grsaa.arrays import Array
from grsaa.compiling import inner

MAX_ANGLE = 1e6

# 2π in two parts. The first is short, so its product with the number of turns is exact.
_TURN_HIGH = math.floor(math.tau * 2**30) / 2**30
_TURN_LOW = math.tau - _TURN_HIGH - math.sin(math.tau)


def _in_squares(even: Callable[[Array], Array], reach: float, terms: int) -> tuple[float, ...]:
    """A near-best polynomial in r² for an even function on |r| ≤ reach, highest power first."""
    fit = Chebyshev.interpolate(lambda square: even(np.sqrt(square)), terms - 1, [0, reach**2])
    return tuple(float(c) for c in fit.convert(kind=Polynomial).coef[::-1])


_SIN = _in_squares(lambda r: np.sin(r) / r, math.pi / 2, 8)
_HALF_SIN = _in_squares(lambda r: math.sqrt(2) * np.sin(r / 2) / r, math.pi, 8)
_HALF_COS = _in_squares(lambda r: math.sqrt(2) * np.cos(r / 2), math.pi, 8)
# The numerator of exp's Padé approximant of order 7, highest power first.
_PADE = tuple(math.comb(7, k) / math.perm(14, k) for k in range(7, -1, -1))
_PADE_ODD, _PADE_EVEN = _PADE[::2], _PADE[1::2]

_inlined = inner(fastmath={"contract"}, forceinline=True)


@_inlined
def _horner(coefficients: tuple[float, ...], square: float) -> float:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * square + coefficient
    return total


@_inlined
def reduced(phase: float, shift: float) -> float:
    """phase + shift less whole turns, so within ±π. Exact enough up to MAX_ANGLE."""
    angle = phase + shift
    turns = np.rint(angle * (1 / math.tau))
    return float(angle - turns * _TURN_HIGH - turns * _TURN_LOW)


@_inlined
def same_sine(phase: float, shift: float) -> float:
    """The angle within ±π/2 that has the sine of phase + shift."""
    angle = reduced(phase, shift)
    return math.copysign(min(abs(angle), math.pi - abs(angle)), angle)


@_inlined
def small_sin(x: float) -> float:
    """sin(x) for |x| ≤ π/2."""
    return x * _horner(_SIN, x * x)


@_inlined
def sin_cos(x: float) -> tuple[float, float]:
    """For |x| ≤ π, from √2 times the sine and cosine of x/2."""
    half_sin = x * _horner(_HALF_SIN, x * x)
    return half_sin * _horner(_HALF_COS, x * x), 1 - half_sin * half_sin


@_inlined
def small_exp(x: float) -> float:
    """exp(x) for |x| ≤ 1."""
    even, odd = _horner(_PADE_EVEN, x * x), x * _horner(_PADE_ODD, x * x)
    return (even + odd) / (even - odd)
