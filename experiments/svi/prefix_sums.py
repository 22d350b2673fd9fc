"""The SVI's sums over any run of rows, in a time that does not grow with the run.

exp(cos θ) = Σ c_k·cos kθ, with c_k from the Bessel function I_k(1). With θ = i·Σx + ξ, the sum over
some rows needs only their sums of exp(ikξ), which do not depend on x and can be tabulated once.
The solver still counts every row that it asks for, so counts keep their meaning, and times do not.
"""

import cmath
import math
from typing import Literal

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.special import iv

import grsaa
from grsaa import Array
from grsaa.problems import Svi
from grsaa.problems.kernels import SviKernel

# The first term left out is below 1e-16.
_TERMS = 15
_COEFFICIENTS = iv(np.arange(_TERMS), 1.0) * np.where(np.arange(_TERMS), 2, 1)
# Rows to an entry of the table. Those at the ragged ends of a run are evaluated.
_BLOCK = 32

Table = NDArray[np.complex128]


def build(n: int, sign: Literal["as_printed", "standard"], half_width: float) -> grsaa.Problem:
    """In place of `problem.build`, where only counts are reported."""
    svi = Svi(sign, half_width)
    return grsaa.Problem(PrefixSumKernel(svi), bounds=svi.bounds)


class PrefixSumKernel(grsaa.Kernel):
    """`SviKernel` to rounding. It tabulates the array that a batch is a slice of.

    That array must not change afterwards. The last one is kept, so the arms of a draw share it.
    """

    def __init__(self, problem: Svi) -> None:
        self._plain, self._factor = SviKernel(problem), problem.factor
        self._samples: Array = np.empty(0)
        self._table = _table(self._samples)

    def __call__(self, x: Array, xi: Array) -> Array:
        return self._plain(x, xi)

    def sums(self, x: Array, xi: Array) -> tuple[Array, Array]:
        samples = xi.base
        is_slice = isinstance(samples, np.ndarray) and xi.strides == samples.strides == (8,)
        # A shorter array is a copy of a few rows, such as the convergence test makes.
        if samples is None or not is_slice or len(samples) < len(self._samples):
            return self._plain.sums(x, xi)
        if samples is not self._samples:
            self._samples, self._table = samples, _table(samples)
        return _sums(x, xi, samples, self._table, self._factor)


@njit(cache=True)
def _table(samples: Array) -> Table:
    """For each block and each k, the sum of exp(ikξ) over the rows before that block."""
    table = np.zeros((len(samples) // _BLOCK + 1, _TERMS), np.complex128)
    for block in range(1, len(table)):
        for xi in samples[(block - 1) * _BLOCK : block * _BLOCK]:
            turn, power = cmath.rect(1.0, xi), 1 + 0j
            for k in range(_TERMS):
                table[block, k] += power
                power *= turn
        for k in range(_TERMS):
            table[block, k] += table[block - 1, k]
    return table


@njit(cache=True)
def _sums(x: Array, xi: Array, samples: Array, table: Table, factor: float) -> tuple[Array, Array]:
    n, m = len(x), len(xi)
    start = np.int64(xi.ctypes.data - samples.ctypes.data) // 8
    first, last = (start + _BLOCK - 1) // _BLOCK, (start + m) // _BLOCK
    if first < last:
        ends = xi[: first * _BLOCK - start], xi[last * _BLOCK - start :]
    else:
        first, ends = last, (xi[:], xi[:0])
    value, jacobian = np.empty(n), np.empty((n, n))
    for i in range(n):
        phase, wave, slope = (i + 1) * x.sum(), 0.0, 0.0
        turn, power = cmath.rect(1.0, phase), 1 + 0j
        for k in range(_TERMS):
            term = _COEFFICIENTS[k] * power * (table[last, k] - table[first, k])
            wave, slope, power = wave + term.real, slope - k * term.imag, power * turn
        for rows in ends:
            for shift in rows:
                height = math.exp(math.cos(phase + shift))
                wave, slope = wave + height, slope - height * math.sin(phase + shift)
        value[i] = factor * (m * x[i] - wave)
        for j in range(n):
            jacobian[i, j] = factor * (m * (i == j) - (i + 1) * slope)
    return value, jacobian
