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
def half_angle(phase: float, shift: float) -> float:
    """Half of phase + shift, less whole turns, so within ±π/2. Exact enough up to MAX_ANGLE."""
    half = (phase + shift) / 2
    turns = np.rint(half * (1 / math.pi))
    return float(half - turns * _PI_HIGH - turns * _PI_LOW)


@njit(cache=True, fastmath={"contract"}, forceinline=True)
def same_sine(phase: float, shift: float) -> float:
    """The angle within ±π/2 that has the sine of phase + shift."""
    half = half_angle(phase, shift)
    return math.copysign(min(2 * abs(half), math.pi - 2 * abs(half)), half)


@njit(cache=True, fastmath={"contract"}, forceinline=True)
def small_sin(x: float) -> float:
    """sin(x) for |x| ≤ π/2."""
    return x * _horner(_SIN, x * x)


@njit(cache=True, fastmath={"contract"}, forceinline=True)
def sin_cos_of_double(half: float) -> tuple[float, float]:
    """The sine and cosine of 2·half, for |half| ≤ π/2."""
    sin = small_sin(half)
    return 2 * sin * _horner(_COS, half * half), 1 - 2 * sin * sin


@njit(cache=True, fastmath={"contract"}, forceinline=True)
def small_exp(x: float) -> float:
    """exp(x) for |x| ≤ 1."""
    return _horner(_COSH, x * x) + x * _horner(_SINH, x * x)
