"""Branch-free sine, cosine and exponential, which the compiler can vectorise.

These may fuse a multiply with an add, but not reorder sums: that would undo the range reduction.
A ratio of polynomials needs fewer terms than one polynomial, and its division runs beside them.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from grsaa.core.arrays import Array
from grsaa.core.compiling import inner

MAX_ANGLE = 1e6

# π in two parts. The first is short, so its product with the number of half turns is exact.
_PI_HIGH = math.floor(math.pi * 2**31) / 2**31
_PI_LOW = math.pi - _PI_HIGH + math.sin(math.pi)
_LOG2_HIGH = math.floor(math.log(2) * 2**31) / 2**31
_LOG2_LOW = math.log(2) - _LOG2_HIGH
# Adding this rounds a number to a whole one, and leaves its parity in the last bit.
_ROUNDER = 1.5 * 2**52

Coefficients = tuple[float, ...]


def _fitted(
    odd: Callable[[Array], Array], reach: float, above: int, below: int
) -> tuple[Coefficients, Coefficients]:
    """P and monic Q of these degrees, highest power first, with odd(r) ≈ r·P(r²)/Q(r²).

    They interpolate at Chebyshev points, which is nearly best for |r| ≤ reach.
    """
    squares = (chebyshev.chebpts1(above + below + 1) + 1) / 2 * reach**2
    targets = odd(np.sqrt(squares)) / np.sqrt(squares)
    lower = polynomial.polyvander(squares, below) * targets[:, None]
    system = np.hstack([polynomial.polyvander(squares, above), -lower[:, :-1]])
    found = np.linalg.solve(system, lower[:, -1]).tolist()
    return tuple(found[above::-1]), (1.0, *found[:above:-1])


_SIN, _ = _fitted(np.sin, math.pi / 2, 6, 0)
_TAN_ABOVE, _TAN_BELOW = _fitted(lambda r: np.tan(r / 2), math.pi, 3, 4)
_TANH_ABOVE, _TANH_BELOW = _fitted(lambda r: np.tanh(r / 2), 1, 2, 3)

_inlined = inner(fastmath={"contract"}, forceinline=True)


@_inlined
def _horner(coefficients: Coefficients, square: float) -> float:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * square + coefficient
    return total


@_inlined
def reduced(phase: float, shift: float) -> float:
    """phase + shift less whole turns, so within ±π. Exact enough up to MAX_ANGLE."""
    angle = phase + shift
    turns = angle * (1 / math.tau) + _ROUNDER - _ROUNDER
    return angle - turns * (2 * _PI_HIGH) - turns * (2 * _PI_LOW)


@_inlined
def same_sine(phase: float, shift: float) -> float:
    """The angle within ±π/2 that has the sine of phase + shift."""
    angle = phase + shift
    rounded = angle * (1 / math.pi) + _ROUNDER
    half_turns = rounded - _ROUNDER
    rest = np.float64(angle - half_turns * _PI_HIGH - half_turns * _PI_LOW)
    sign_if_odd = np.float64(rounded).view(np.int64) << 63
    return float(np.int64(rest.view(np.int64) ^ sign_if_odd).view(np.float64))


@_inlined
def small_sin(x: float) -> float:
    """sin(x) for |x| ≤ π/2, to 1e-13. The others are finer, as Jacobians multiply their errors."""
    return x * _horner(_SIN, x * x)


@_inlined
def sin_cos(x: float) -> tuple[float, float]:
    """For |x| ≤ π, from the tangent of x/2."""
    rise, run = x * _horner(_TAN_ABOVE, x * x), _horner(_TAN_BELOW, x * x)
    scale = 2 * run / (rise * rise + run * run)
    return rise * scale, run * scale - 1


@_inlined
def small_exp(x: float) -> float:
    """exp(x) for |x| ≤ 1, from the hyperbolic tangent of x/2."""
    odd, even = _horner(_TANH_ABOVE, x * x), _horner(_TANH_BELOW, x * x)
    return (even + x * odd) / (even - x * odd)


@_inlined
def exp(x: float) -> float:
    """For |x| ≤ 700, as 2^k·exp(x − k·log 2)."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    return float(power * small_exp(x - k * _LOG2_HIGH - k * _LOG2_LOW))
