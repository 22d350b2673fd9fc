"""The units that the solver works in. `api/units.py` measures them.

Everything behind `Caller` sees the unknowns x/units and the equations factors·F. So wherever a
method or the convergence test takes 1 for the size of an unknown near zero, that is one unit.
"""

from typing import NamedTuple

import numpy as np

from grsaa.core.arrays import Array
from grsaa.core.matrices import Matrix, is_sparse
from grsaa.core.thresholds import DEFAULT_TOL


class Scale(NamedTuple):
    """All are powers of two, so the change of variables adds no rounding.

    Attributes:
        units: That of each unknown.
        factors: That of each equation. None is below 1, since F at a far start may be vast.
        rows: That of each linear constraint.
    """

    units: Array
    factors: Array
    rows: Array | float = 1.0

    @classmethod
    def as_given(cls, n: int) -> "Scale":
        return cls(np.ones(n), np.ones(n))

    @property
    def cost(self) -> float:
        """Under constraints F changes as a gradient does: that of a cost with this factor."""
        return float(self.factors[0] / self.units[0])

    @property
    def tol(self) -> Array:
        """The default tolerance, which is promised in the caller's units."""
        return DEFAULT_TOL * self.factors

    def padded(self, size: int) -> "Scale":
        """With further unknowns and equations, which stay as they are."""
        ones = np.ones(size - len(self.units))
        return Scale(np.append(self.units, ones), np.append(self.factors, ones), self.rows)

    def jacobian(self, given: Matrix) -> Matrix:
        """From the caller's, which may be one for each row."""
        if is_sparse(given):
            return given.multiply(self.factors[:, None]).multiply(self.units).tocsr()
        return self.factors[:, None] * given * self.units
