"""Branch-free sine, cosine and exponential, which the compiler can vectorise.

These may fuse a multiply with an add, but not reorder sums: that would undo the range reduction.
"""

import math
from collections.abc import Callable

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial

from grsaa.arrays import Array

MAX_ANGLE = 1e6

# π in two parts. The first is short, so its product with the number of half turns is exact.
_PI_HIGH = math.floor(math.pi * 2**30) / 2**30
_PI_LOW = math.pi - _PI_HIGH + math.sin(math.pi)


def _in_squares(even: Callable[[Array], Array], reach: float, terms: int) -> tuple[float, ...]:
    """A near-best polynomial in r² for an even function on |r| ≤ reach, highest power first."""
    fit = Chebyshev.interpolate(lambda square: even(np.sqrt(square)), terms - 1, [0, reach**2])
    return tuple(float(c) for c in fit.convert(kind=Polynomial).coef[::-1])


_SIN = _in_squares(lambda r: np.sin(r) / r, math.pi / 2, 8)
_COS = _in_squares(np.cos, math.pi / 2, 8)
_SINH = _in_squares(lambda r: np.sinh(r) / r, 1, 7)
_COSH = _in_squares(np.cosh, 1, 7)


@njit(cache=True, fastmath={"contract"}, forceinline=True)
def _horner(coefficients: tuple[float, ...], square: float) -> float:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * square + coefficient
    return total


@njit(cache=True, fastmath={"contract"}, forceinline=True)
def sin_cos(phase: float, shift: float) -> tuple[float, float]:
    """Of phase + shift, to about 1e-14 while that is within MAX_ANGLE."""
    angle = phase + shift
    half_turns = np.rint(angle * (1 / math.pi))
    rest = angle - half_turns * _PI_HIGH - half_turns * _PI_LOW
    sign = 1 - 4 * abs(half_turns / 2 - np.rint(half_turns / 2))
    square = rest * rest
    return sign * rest * _horner(_SIN, square), sign * _horner(_COS, square)


@njit(cache=True, fastmath={"contract"}, forceinline=True)
def small_exp(x: float) -> float:
    """exp(x) for |x| ≤ 1."""
    return _horner(_COSH, x * x) + x * _horner(_SINH, x * x)
